# A script against the first release's command. It is never changed.
# Stored files must keep their bytes, and standard output its shape.
set -eu
data=$1

# Prints the header, the number of rows, and the last answer to three digits.
run() { holofn "$@" 2>/dev/null | awk -F, 'NR == 1; END { printf ($NF + 0 == 0 ? "%d %s\n" : "%d %.3g\n"), NR, $NF }'; }
# The same without the answer, which a better method may change.
shape() { holofn "$@" 2>/dev/null | awk 'NR == 1; END { print NR }'; }
make() { holofn "$@" 2>/dev/null; }

make transform "$data/co2.csv" --x date --y co2 --length-scale 180 -o co2.hfn --plot co2.svg
make transform --expr 'x*sin(10*x) - x^2/3 + (x > 0.5)' --domain x=0..1 --break 0.5 --length-scale 0.05 -o f.hfn
make transform --expr 'x*y' --domain x=0..1 --domain y=0..2 --length-scale x=0.1,y=0.2 --sampling orthogonal --seed 3 -o g.hfn
make marginal g.hfn --over y -o gx.hfn
make condition g.hfn --at y=1 -o slice.hfn
make bipolar f.hfn --planes 4 -o small.hfn
make density "$data/penguins.csv" --x body_mass_g,flipper_length_mm --domain body_mass_g=2000..7000 --domain flipper_length_mm=160..240 -o mass.hfn
make merge mass.hfn mass.hfn -o twice.hfn
cksum co2.hfn f.hfn g.hfn gx.hfn slice.hfn small.hfn twice.hfn

run eval co2.hfn --at date=1990-01-01
run eval co2.hfn --input "$data/co2.csv"
run eval g.hfn --grid 5 --threads 1 --backend portable
run eval f.hfn --at 0.25 --derivative x
run integrate f.hfn --over x=0.2..0.7
holofn info f.hfn | cut -d, -f1 | xargs
shape info twice.hfn --json

make solve "-f'' = 100*f" --domain x=0..1 --given 'f(0)=1' --given "f'(0)=0" -o s.hfn
run eval s.hfn --grid 3
make solve 'u_t = u_xx' --domain x=0..pi --domain t=0..1 --given 'u(0,t)=u(pi,t)=0' --given 'u(x,0)=sin(x)' -o s.hfn
run eval s.hfn --at x=1,t=1
make solve 'f = x + integral(x*y*f(y), y)' --domain x=0..1 -o s.hfn
run integrate s.hfn

make fit "$data/penguins.csv" --target species --ignore year -o model.hfn
shape predict model.hfn "$data/penguins.csv" --probabilities
shape score model.hfn "$data/penguins.csv"
make fit "$data/penguins.csv" --target body_mass_g --task regress --method single-pass -o model.hfn
shape predict model.hfn "$data/penguins.csv" --interval 0.9
shape score model.hfn "$data/penguins.csv"

make eval f.hfn --at 2 || echo "outside the domain: $?"
make eval absent.hfn --grid 3 || echo "no file: $?"
make solve "f' = * f" --domain x=0..1 || echo "bad formula: $?"
