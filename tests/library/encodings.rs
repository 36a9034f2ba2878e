use holofn::bits::{BitMatrix, Random, codebook};
use holofn::{
    Encoding, Function, Mixture, Options, Process, Shape, Space, Tuples, Universe, Variable,
};

use crate::common::*;

/// Five standard deviations of a mean of D independent signs.
const FIVE_SIGMA: f64 = 5.0 / 101.0;

fn kernel_error(
    encoding: &impl Encoding<Coordinate = f64>,
    exact: impl Fn(f64, f64) -> f64,
) -> f64 {
    let pairs = grid(14).into_iter().flat_map(|a| grid(38).into_iter().map(move |b| (a, b)));
    largest(pairs.map(|(a, b)| encoding.kernel(&[a], &[b]).unwrap() - exact(a, b)))
}

fn triangle(distance: f64, length_scale: f64) -> f64 {
    (1.0 - distance.abs() / length_scale).max(0.0)
}

/// The back-transform of 1 with no offset to hide behind: the transform of the measure itself.
fn one<E: Encoding<Coordinate = f64>>(encoding: &E) -> impl Fn(f64) -> f64 + use<E> {
    let points: Vec<f64> = (0..4000).map(|i| (f64::from(i) + 0.5) / 4000.0).collect();
    let one = Function::from_points(encoding, &points, &[1.0 / 4000.0; 4000]).unwrap();
    move |x| one.evaluate(&[x]).unwrap()
}

#[test]
fn interval_kernel_is_the_triangle_across_cell_borders() {
    for seed in 0..3 {
        let options = Options::default().with_seed(seed);
        let orthogonal = Space::new([unit("x", 0.23)], options).unwrap();
        // Six anchors make groups of 8, so there are 1,280 phases.
        at_most(
            "orthogonal",
            kernel_error(&orthogonal, |a, b| triangle(a - b, 0.23)),
            1.0 / 1280.0,
        );
        let plain = Space::new([unit("x", 0.23)], independent().with_seed(seed)).unwrap();
        at_most("independent", kernel_error(&plain, |a, b| triangle(a - b, 0.23)), FIVE_SIGMA);
        // A new switching point in each cell would give 0.25 between these mid-cells.
        assert!(plain.kernel(&[0.115], &[0.345]).unwrap().abs() < FIVE_SIGMA);
    }
}

#[test]
fn normalization_matches_the_reference() {
    let space = space([unit("x", 0.25)]);
    let text = include_str!("../reference/normalization.csv");
    let pairs = reference(text, 0).into_iter().zip(reference(text, 1));
    at_most("n(x)", largest(pairs.map(|(x, n)| space.normalization(&[x]).unwrap() - n)), 1e-3);
}

#[test]
fn normalization_solves_the_hammerstein_equation_at_any_length_scale() {
    for length_scale in [50.0, 0.7, 0.04, 0.0137, 1e-4] {
        let space = space([unit("x", length_scale)]);
        let n = |x: f64| space.normalization(&[x]).unwrap();
        let near_ends =
            [0.0, 0.3, 1.0, 2.6, 11.9, 12.1].map(|cells| (cells * length_scale).min(1.0));
        for x in near_ends.into_iter().flat_map(|x| [x, 1.0 - x]).chain([0.5]) {
            let start = (x - length_scale).max(0.0);
            let end = (x + length_scale).min(1.0);
            let nodes = (0..2000).map(|i| start + (end - start) * (f64::from(i) + 0.5) / 2000.0);
            let sum: f64 = nodes.map(|y| triangle(x - y, length_scale) / n(y)).sum();
            assert!(
                (sum * (end - start) / 2000.0 / n(x) - 1.0).abs() < 1e-4,
                "{x} at {length_scale}"
            );
        }
    }
}

#[test]
fn periodic_kernel_wraps_and_needs_a_dividing_length_scale() {
    let ring = space([unit("x", 0.2).periodic()]);
    let around = |a: f64, b: f64| triangle((a - b).abs().min(1.0 - (a - b).abs()), 0.2);
    at_most("periodic", kernel_error(&ring, around), 1.0 / 1280.0);
    assert!((ring.normalization(&[0.0]).unwrap() - 0.2f64.sqrt()).abs() < 1e-15);
    fails_with(Space::new([unit("x", 0.22).periodic()], Options::default()), "are 0.2 and 0.25");
    fails_with(Space::new([unit("x", 1.0).periodic()], Options::default()), "and 0.5");
}

#[test]
fn smooth_kernel_is_the_overlap_of_two_sigmoid_windows() {
    let sigmoid = |z: f64| 1.0 / (1.0 + (-z / 0.15).exp());
    let window = |z: f64| sigmoid(z) - sigmoid(z - 1.0);
    let overlap = |cells: f64| -> f64 {
        (-400..400).map(|i| f64::from(i) / 40.0).map(|z| window(z) * window(z + cells) / 40.0).sum()
    };
    let smooth = unit("x", 0.2).with_shape(Shape::SMOOTH);
    at_most("smooth", kernel_error(&space([smooth.clone()]), |a, b| overlap((a - b) / 0.2)), 1e-9);
    let wrapped =
        |a: f64, b: f64| (-1..=1).map(|lap| overlap((a - b + f64::from(lap)) / 0.2)).sum();
    at_most("smooth periodic", kernel_error(&space([smooth.clone().periodic()]), wrapped), 1e-9);
    let plain = Space::new([smooth], independent()).unwrap();
    at_most("smooth independent", kernel_error(&plain, |a, b| overlap((a - b) / 0.2)), FIVE_SIGMA);
}

#[test]
fn pieces_are_unrelated_so_jumps_stay_sharp() {
    let pieces = space([unit("x", 0.1).with_breaks([0.4])]);
    let exact = |a: f64, b: f64| if (a < 0.4) == (b < 0.4) { triangle(a - b, 0.1) } else { 0.0 };
    at_most("piecewise", kernel_error(&pieces, exact), 1.0 / 640.0);
    let jump = |x: f64| if x < 0.4 { -1.0 } else { 2.0 };
    let from_samples =
        Function::from_samples(&pieces, &[0.1, 0.3, 0.5], &[-1.0, -1.0, 2.0]).unwrap();
    for function in [Function::transform(&pieces, |p| jump(p[0])).unwrap(), from_samples] {
        at_most("jump", largest(errors(&function, 1001, jump)), 0.01);
    }
}

#[test]
fn mixture_adds_a_delta_to_the_kernel() {
    let base = space([unit("x", 0.2)]);
    let mixture = Mixture::new(&base, 0.25).unwrap();
    let exact = |a: f64, b: f64| 0.75 * triangle(a - b, 0.2) + 0.25 * f64::from(a == b);
    at_most("mixture", kernel_error(&mixture, exact), FIVE_SIGMA);
    // Theorem 1: measures that the plain encoding cannot tell apart now differ.
    let a = [0.5];
    let b = [0.5 + 1e-9];
    assert_eq!(base.encode(&a).unwrap(), base.encode(&b).unwrap());
    assert_ne!(
        Function::dirac(&mixture, &a).unwrap().vector(),
        Function::dirac(&mixture, &b).unwrap().vector()
    );
    let line = Function::transform(&mixture, |p| p[0]).unwrap();
    assert!((line.evaluate(&[0.3]).unwrap() - 0.3).abs() < 5.0 * line.noise());
    fails_with(Mixture::new(&base, 0.0), "epsilon");
}

#[test]
fn back_transform_of_one_is_one() {
    let smooth = |length_scale| unit("x", length_scale).with_shape(Shape::SMOOTH);
    for (variable, bound) in [
        (unit("x", 0.1), 3e-3),
        (unit("x", 0.125).periodic(), 1e-12),
        (unit("x", 0.1).with_breaks([0.35, 0.5]), 3e-3),
        (smooth(0.1), 1e-5),
        (smooth(0.02), 1e-4),
        (smooth(0.1).periodic(), 1e-9),
        (smooth(0.1).with_breaks([0.5]), 1e-5),
    ] {
        let one = one(&space([variable.clone()]));
        at_most(&variable.to_string(), largest(grid(201).into_iter().map(|x| one(x) - 1.0)), bound);
    }
    let noise = (5.0f64 / 10_240.0).sqrt();
    let plain = one(&Space::new([unit("x", 0.2)], independent()).unwrap());
    at_most("independent", rms(grid(41).into_iter().map(|x| plain(x) - 1.0)), 3.0 * noise);
    let mixed = one(&Mixture::new(&space([unit("x", 0.2)]), 0.3).unwrap());
    at_most("mixture", rms(grid(41).into_iter().map(|x| mixed(x) - 1.0)), 3.0 * noise);
}

#[test]
fn sets_are_exactly_orthogonal() {
    let set = space([Variable::set("c", ["a", "b", "c"])]);
    let function = Function::from_points(&set, &[0.0, 1.0, 2.0], &[1.0, 1.0, -7.0]).unwrap();
    let values = function.evaluate_batch(&[0.0, 1.0, 2.0]).unwrap();
    assert!(largest(values.iter().zip([1.0, 1.0, -7.0]).map(|(a, b)| a - b)) < 1e-12);
    assert!((function.integral().unwrap() + 5.0).abs() < 1e-12);
    fails_with(function.evaluate(&[0.5]), "not the index of a label");
}

#[test]
fn tuples_have_the_three_regimes() {
    // The kernel when 0, 1, 2 and 3 of three factors agree, and n².
    for (length_scale, kernel, squared) in [
        (0.2, [0.0, 0.0, 0.0, 1.0], 1.0),
        (1.0 / 3.0, [0.0, 0.0, 1.0 / 3.0, 1.0], (2.0 + 3.0 + 4.0) / 3.0),
        (0.9, [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0], (6.0 + 12.0 + 8.0) / 3.0),
    ] {
        let tuples = Tuples::new(&[2, 3, 4], length_scale, Options::default()).unwrap();
        for (other, expected) in [[1, 1, 1], [1, 0, 1], [0, 2, 0], [0, 0, 0]].iter().zip(kernel) {
            // A component's fourth moment is at most 7/3.
            assert!((tuples.kernel(&[0; 3], other).unwrap() - expected).abs() < 1.6 * FIVE_SIGMA);
        }
        assert!((tuples.normalization(&[0; 3]).unwrap().powi(2) - squared).abs() < 1e-12);
        let all: Vec<usize> = (0..24).flat_map(|i| [i % 2, i / 2 % 3, i / 6]).collect();
        let one = Function::from_points(&tuples, &all, &[1.0; 24]).unwrap();
        assert!((one.evaluate(&[1, 2, 3]).unwrap() - 1.0).abs() < 5.0 * one.noise());
    }
    let five = Tuples::new(&[2; 5], 0.45, Options::default()).unwrap();
    assert!((five.kernel(&[0; 5], &[1, 0, 0, 0, 0]).unwrap() - 0.4).abs() < 3.0 * FIVE_SIGMA);
    assert!(five.encode(&[0, 0, 0, 0, 2]).is_err());
}

#[test]
fn products_multiply_kernels_of_mixed_kinds() {
    let sites = Variable::set("site", ["north", "south"]);
    let packed = space([unit("x", 0.2), unit("y", 0.25).periodic(), sites.clone()]);
    let a = [0.3, 0.95, 1.0];
    let b = [0.35, 0.05, 1.0];
    assert!((packed.kernel(&a, &b).unwrap() - 0.75 * 0.6).abs() < FIVE_SIGMA);
    assert!(packed.kernel(&a, &[0.3, 0.95, 0.0]).unwrap().abs() < FIVE_SIGMA);
    let first = packed.without(2).unwrap().encode_bits(&a[..2]).unwrap();
    let last = packed.without(0).unwrap().without(0).unwrap().encode_bits(&a[2..]).unwrap();
    assert_eq!(packed.encode_bits(&a).unwrap(), first.bind(&last).unwrap());

    let mixed = space([unit("x", 0.2).with_shape(Shape::SMOOTH), sites]);
    let alone = mixed.without(1).unwrap().kernel(&[0.3], &[0.35]).unwrap();
    assert!((mixed.kernel(&[0.3, 1.0], &[0.35, 1.0]).unwrap() - alone).abs() < 1e-12);
    fails_with(mixed.encode_bits(&[0.3, 1.0]), "cannot be packed");
    let points: Vec<f64> =
        (0..200).flat_map(|i| [(f64::from(i / 2) + 0.5) / 100.0, f64::from(i % 2)]).collect();
    let one = Function::from_points(&mixed, &points, &[0.01; 200]).unwrap();
    assert!((one.evaluate(&[0.0, 1.0]).unwrap() - 1.0).abs() < 10.0 * one.noise());
}

/// The interval of Example 1, rebuilt from outside the crate.
struct Levels(BitMatrix);

impl Process for Levels {
    type Point = f64;

    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn sample(&self, &x: &f64, out: &mut [f64]) {
        for (i, out) in out.iter_mut().enumerate() {
            let anchor = (4.0 * x + (i as f64 + 0.5) / self.dim() as f64) as usize;
            *out = if self.0.row(anchor).as_bitslice()[i] { -1.0 } else { 1.0 };
        }
    }

    fn covariance(&self, a: &f64, b: &f64) -> f64 {
        triangle(a - b, 0.25)
    }
}

#[test]
fn a_users_process_gets_its_normalization_and_every_transform() {
    let levels = Levels(codebook::random(5, 10_240, &mut Random::new(0)).unwrap());
    let nodes = (0..200).map(|i| ((f64::from(i) + 0.5) / 200.0, 0.005));
    let universe = Universe::new(levels, nodes).unwrap();
    let text = include_str!("../reference/normalization.csv");
    let pairs = reference(text, 0).into_iter().zip(reference(text, 1));
    at_most("n(x)", largest(pairs.map(|(x, n)| universe.normalization(&[x]).unwrap() - n)), 1e-3);
    at_most("kernel", kernel_error(&universe, |a, b| triangle(a - b, 0.25)), FIVE_SIGMA);
    let line = Function::transform(&universe, |p| p[0]).unwrap();
    assert!((line.evaluate(&[0.5]).unwrap() - 0.5).abs() < 5.0 * line.noise());
    let fit = Function::least_squares(&universe, &grid(50), &grid(50)).unwrap();
    assert!((fit.evaluate(&[0.99]).unwrap() - 0.99).abs() < 0.01);
}

#[test]
fn too_many_cells_get_a_warning_whose_advice_works() {
    let alone = vec![unit("x", 1e-4)];
    for variables in [alone, vec![unit("x", 0.02), unit("y", 0.02)]] {
        let warning = space(variables.clone()).overload().unwrap();
        assert!(
            warning.to_string().contains(&format!("dimension {} would do", warning.suggested_dim))
        );
        let options = Options::default().with_dim(warning.suggested_dim);
        assert_eq!(Space::new(variables, options).unwrap().overload(), None);
    }
    assert_eq!(space([unit("x", 0.1), unit("y", 0.1)]).overload(), None);
}

#[test]
fn bad_recipes_are_refused_by_name() {
    let build = |variable: Variable| Space::new([variable], Options::default());
    for length_scale in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        fails_with(build(unit("x", length_scale)), "length scale of x must be a positive number");
    }
    fails_with(build(Variable::interval("x", 1.0..=1.0)), "is empty");
    fails_with(build(Variable::interval("x", 2.0..=1.0)), "is reversed");
    fails_with(build(Variable::interval("x", 0.0..=f64::NAN)), "not finite");
    fails_with(build(unit("x", 1e-9)), "too many cells");
    fails_with(build(unit("x", 0.1).with_breaks([1.0])), "breaks of x");
    fails_with(build(Variable::interval("t", 1e15..=1e15 + 1.0)), "subtract an origin");
    fails_with(build(Variable::set("c", ["a", "a"])), "twice");
    fails_with(Space::new([unit("x", 0.1)], Options::default().with_dim(0)), "dimension");
    fails_with(Space::new([unit("x", 1e-3)], Options::default().with_dim(1 << 24)), "anchor bits");
    fails_with(Space::new([unit("x", 0.1), unit("x", 0.1)], Options::default()), "two variables");
}
