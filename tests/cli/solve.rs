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
fn the_report_names_the_method() {
    let folder = Folder::new();
    let decay = "solve `f' = -10*f` --domain x=0..1 --given f(0)=1 -o s.hfn";
    for (flags, method) in
        [("", "Chebyshev collocation"), ("--method paper", "paper's ridge regression")]
    {
        folder.run(&format!("{decay} {flags}")).says([method]);
        assert_near(&folder.run("eval s.hfn --at 0.1").answers(), &[(-1f64).exp()], 1e-7);
    }
    folder.refuses(&format!("{decay} --method chebyshev --shape step"), 1, "the step shape");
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
        ("`f' = f^2` --given f(0)=2", 1, "blows up: f goes to infinity near x = 0.5"),
        ("`f' = k*f` --given f(0)=1 --let k=2*", 2, "  k=2*\n      ^"),
        ("`f' = k*f` --given f(0)=1", 2, "--let NAME=VALUE"),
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

#[test]
fn breaks_are_found_and_names_are_defined() {
    let folder = Folder::new();
    let pulse = "solve `du/dt + u = a*(t>1)*(t<1.05)` --let a=20 --let end=2 --domain t=0..end --given u(0)=1 -o s.hfn";
    for flags in ["", "--break 1 --break 1.05"] {
        folder.run(&format!("{pulse} {flags}")).says(["breaks at 1, 1.05"]);
        let exact = (-2f64).exp() + 20.0 * ((-0.95f64).exp() - (-1f64).exp());
        assert_near(&folder.run("eval s.hfn --at 2").answers(), &[exact], 1e-9);
    }
    folder.run(
        "solve `u'' + exp(u) = 0` --domain x=0..1 --given u(0)=u(1)=0 --guess 4*sin(pi*x) -o s.hfn",
    );
    assert!(folder.run("eval s.hfn --at 0.5").answers()[0] > 4.0);
}

#[test]
fn a_system_is_one_file_with_a_column_for_each_unknown() {
    let folder = Folder::new();
    folder.run("solve `x' = v` `-v' = x` --domain t=0..9 --given x(0)=1 --given v(0)=0 -o s.hfn --plot s.svg");
    let texts = svg_text(&folder.text("s.svg"));
    assert!(["x", "v"].iter().all(|name| texts.iter().any(|text| text == name)));
    let grid = folder.run("eval s.hfn --grid 3");
    assert!(grid.out.starts_with("t,x,v\n"));
    assert_near(&grid.answers(), &[0.0, -4.5f64.sin(), -9f64.sin()], 1e-9);
    assert_near(
        &folder.run("eval s.hfn --only x --at 2 --derivative t").answers(),
        &[-2f64.sin()],
        1e-9,
    );
    assert_near(&folder.run("integrate s.hfn").answers(), &[9f64.cos() - 1.0], 1e-9);
    assert!(
        folder.piped("eval s.hfn --input -", b"t,n\n,1\n1,2\n").out.starts_with("t,x,v\n,,\n1")
    );
    assert!(folder.run("info s.hfn").out.contains("functions.2,v"));
    folder.refuses("eval s.hfn --only y --at 1", 1, "only x, v");
    folder.refuses("bipolar s.hfn", 1, "a system of functions, x, v");

    let wave = "solve u_t=v_x v_t=u_x --domain x=0..pi --domain t=0..1 --given u(0,t)=u(pi,t)=v(x,0)=0 --given u(x,0)=sin(x)";
    folder.run(&format!("{wave} -o w.hfn --plot w.svg"));
    folder.run("condition w.hfn --at t=1 -o last.hfn");
    assert_near(&folder.run("eval last.hfn --at 0").answers(), &[1f64.sin()], 1e-4);
}
