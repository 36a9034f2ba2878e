use crate::common::*;

#[test]
fn equations_of_every_kind_are_solved() {
    let folder = Folder::new();
    let start = "--domain x=0..1 --given f(0)=1 --given f'(0)=0";
    for (line, point, expected, tolerance) in [
        (format!("`f'' + 100*f = 0` {start}"), "1", 10f64.cos(), 1e-7),
        (format!("`f'' + 100*f = 0` {start} --shape step --dim 5000 --length-scale 0.05 --points 500"), "1", 10f64.cos(), 0.03),
        ("`-y'' = 2` --domain t=-1..1 --given y(-1)=y(1)=0".into(), "0", 1.0, 1e-7),
        ("`f = x + integral(x*y*f(y), y)` --domain x=0..1".into(), "1", 1.5, 1e-6),
        ("`f = 1 + integral(f(s), s, 0, x)` --domain x=0..2".into(), "2", 2f64.exp(), 1e-6),
        ("`f' = 0` --domain x=0..4 --given `integral(f, x) = 2`".into(), "1", 0.5, 1e-7),
        ("`u_t = u_xx` --domain x=0..pi --domain t=0..1 --given u(0,t)=u(pi,t)=0 --given u(x,0)=sin(x)".into(), "x=pi/2,t=1", (-1f64).exp(), 1e-4),
    ] {
        assert!(folder.run(&format!("solve {line} -o s.hfn")).err.contains("residual between"));
        assert_near(&folder.run(&format!("eval s.hfn --at {point}")).answers(), &[expected], tolerance);
    }
}

#[test]
fn an_equation_bridges_a_gap_in_data() {
    let folder = Folder::new();
    let rows: String = (0..=10).chain(40..=50).map(|t| format!("{t},{}\n", 100 + 2 * t)).collect();
    folder.write("points.csv", format!("t,level\n{rows}"));
    folder.run(
        "solve `f'' = 0` --data points.csv --x t --y level --weight 0.01 -o s.hfn --plot s.svg",
    );
    assert_near(&folder.run("eval s.hfn --at t=25").answers(), &[150.0], 1e-3);
}

#[test]
fn failures_name_their_cause_and_write_nothing() {
    let folder = Folder::new();
    for (line, code, words) in [
        ("`f' + * f = 0`", 2, "  f' + * f = 0\n       ^"),
        ("`f' = f^2` --given f(0)=1", 2, "nonlinear"),
        ("`f'' = f` --given f(0)=1", 1, "too few conditions"),
        ("`f' = f` --given f(0)=1 --given f(1)=1", 1, "contradictory"),
        ("`f = x + 3*integral(x*y*f(y), y)`", 1, "singular"),
        ("`f' = f` --given f(2)=1", 1, "outside the domain"),
        (
            "`f'' + 10000*f = 0` --given f(0)=1 --given f'(0)=0 --length-scale 1",
            1,
            "cannot reach the tolerance",
        ),
    ] {
        folder.refuses(&format!("solve {line} --domain x=0..1 -o s.hfn"), code, words);
        assert!(!folder.0.path().join("s.hfn").exists());
    }
}
