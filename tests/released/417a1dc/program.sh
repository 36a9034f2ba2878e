# A script against the second release's command. It is never changed.
# Stored files must keep their bytes, and standard output its shape.
set -eu
data=$1

# Prints the header, the number of rows, and the last answer to three digits.
run() { holofn "$@" 2>/dev/null | awk -F, 'NR == 1; END { printf ($NF + 0 == 0 ? "%d %s\n" : "%d %.3g\n"), NR, $NF }'; }
make() { holofn "$@" 2>/dev/null; }

make transform "$data/terrain.csv" --y elevation --length-scale 40 -o terrain.hfn
make transform --expr 'log(x)' --domain x=1..1e6 --scale log -o log.hfn
make sum terrain.hfn terrain.hfn --factors 2,-1 -o same.hfn
cksum terrain.hfn log.hfn same.hfn
run inner terrain.hfn same.hfn
holofn info log.hfn | cut -d, -f1 | xargs

make solve 'dx/dt = v' 'dv/dt = -sin(x)' --domain t=0..20 --given 'x(0)=3' --given 'v(0)=0' -o s.hfn
run eval s.hfn --grid 5
run eval s.hfn --only x --at 2
make solve "(k*T')' = 0" --let 'k=1+9*(x>0.5)' --domain x=0..1 --given 'T(0)=0' --given 'T(1)=1' -o s.hfn
run integrate s.hfn
run inner s.hfn s.hfn
holofn info s.hfn | cut -d, -f1 | xargs
make solve "f'' = 0" --data "$data/co2.csv" --x date --y co2 --weight 0.01 -o s.hfn
run eval s.hfn --at 1990-01-01
make solve "(1-x^2)*y'' - 2*x*y' + 12*y = 0" --domain x=-1..1 --given 'y(1)=1' -o s.hfn
run eval s.hfn --at 0.6

make solve "y' = y^2" --domain x=0..1 --given 'y(0)=2' || echo "a blow-up: $?"
