@timeStamps true
@targetLabel true
@data
(00:00,1),(00:01,2):0.5
(00:00,3):2
