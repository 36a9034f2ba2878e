# two channels
@dimensions 2
@classLabel true a b
@data
1,2,?,4:0,1,0:a
3,1e9,2:NaN,5,6:B
