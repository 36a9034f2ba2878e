//! Variables whose cells are even in another coordinate.

use holofn::bits::Random;
use holofn::density::Density;
use holofn::solve::{Equation, Relation, Settings, Term};
use holofn::{Function, Scale, Shape, Space, Stored, Variable};

use crate::common::*;

const ABOUT: Scale = Scale::AsinhAbout { centre: 3.0, width: 0.5 };

fn wide(scale: Scale) -> Variable {
    Variable::interval("x", 0.01..=1000.0).with_scale(scale)
}

#[test]
fn derivatives_and_integrals_are_in_x() {
    for scale in [Scale::Log, Scale::Asinh, ABOUT] {
        let smooth = space([wide(scale).with_shape(Shape::SMOOTH)]);
        let f = Function::transform(&smooth, |p| scale.apply(p[0]).sin()).unwrap();
        for x in [0.3, 3.2, 70.0] {
            // The blur is λ²·f″/6.
            let length = smooth.variables()[0].length_scale().unwrap();
            assert!(
                (f.evaluate(&[x]).unwrap() - scale.apply(x).sin()).abs() < length * length / 4.0
            );
            for order in 1..=3 {
                let lower = |x| f.derivative(&[x], &[order - 1]).unwrap();
                let difference = (lower(x * 1.00001) - lower(x * 0.99999)) / (2e-5 * x);
                let relative = f.derivative(&[x], &[order]).unwrap() / difference - 1.0;
                at_most("a derivative", relative.abs(), 1e-3);
            }
        }
        let places = (0..20_000).map(|step| 2.0 + 48.0 * (f64::from(step) + 0.5) / 2e4);
        let sum: f64 = places.map(|x| f.evaluate(&[x]).unwrap() * 48.0 / 2e4).sum();
        at_most("an integral", (f.integral_over(&[2.0..=50.0]).unwrap() - sum).abs(), 1e-3);
        let stored = Function::from_bytes(&f.to_bytes()).unwrap();
        assert_eq!(stored.derivative(&[5.0], &[1]).unwrap(), f.derivative(&[5.0], &[1]).unwrap());
    }
}

#[test]
fn a_marginal_over_a_scaled_variable_integrates_in_x() {
    let x = Variable::interval("x", 1.0..=100.0).with_scale(Scale::Log);
    let plane = Space::new([x, Variable::interval("y", 0.0..=1.0)], joint()).unwrap();
    let f = Function::transform(&plane, |p| p[1] / p[0]).unwrap();
    let found = f.marginal(0).unwrap().evaluate(&[0.5]).unwrap();
    at_most("the marginal", (found / (0.5 * 100f64.ln()) - 1.0).abs(), 0.01);
}

#[test]
fn a_log_normal_density_has_its_closed_forms() {
    let mut random = Random::new(0);
    let points: Vec<f64> = (0..200_000).map(|_| normal(&mut random).exp()).collect();
    let x = Variable::interval("x", 1e-3..=1e3).with_scale(Scale::Log).with_length_scale(0.15);
    let mut density = Density::new(&space([x]));
    density.update(&points).unwrap();
    let found = density.distribution().unwrap();
    let samples = found.sample(20_000, &mut random).unwrap();
    let peak = 1.0 / std::f64::consts::TAU.sqrt();
    for (what, value, exact) in [
        ("density at e", found.evaluate_batch(&[1f64.exp()]).unwrap()[0], peak * (-1.5f64).exp()),
        ("mean", found.mean(0).unwrap(), 0.5f64.exp()),
        ("quantile", found.quantile(0, 0.841_345).unwrap(), 1f64.exp()),
        ("probability", found.probability(&[-5.0..=1.0]).unwrap(), 0.5),
        ("samples", samples.iter().filter(|&&x| x < 1.0).count() as f64 / 2e4, 0.5),
    ] {
        at_most(what, (value / exact - 1.0).abs(), 0.035);
    }
}

#[test]
fn an_equation_refuses_a_scale() {
    let law = Relation::new([Term::derivative(&[1])]);
    let flat =
        Equation::new([wide(Scale::Log)], law).given(Relation::new([Term::value().at(0, 1.0)]));
    fails_with(flat.solve(Settings::default()), "linear scale");
}
