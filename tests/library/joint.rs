//! Joint sampling, against the direct path, closed forms and the reference terrain.

use holofn::bits::Random;
use holofn::density::Density;
use holofn::{
    Encoding, Function, Functional, Options, Probe, Sampling, Shape, Space, Stored, Variable,
};

use crate::common::*;

const TERRAIN: &str = include_str!("../../examples/data/terrain.csv");
const REFERENCE: &str = include_str!("../reference/terrain.csv");

fn at_dim(variables: impl IntoIterator<Item = Variable>, dim: usize) -> Space {
    Space::new(variables, joint().with_dim(dim)).unwrap()
}

fn cube(arity: usize, cells: f64) -> Vec<Variable> {
    ["x", "y", "z"][..arity].iter().map(|name| unit(name, 1.0 / cells)).collect()
}

/// Every kind of variable, alone and in every pair, and some triples. Groups run from 1 to 2,048.
fn mixed_spaces() -> Vec<Space> {
    let kinds = |name: &str| {
        [
            unit(name, 0.15),
            unit(name, 0.4).with_shape(Shape::SMOOTH),
            unit(name, 1.0 / 3.0).periodic(),
            unit(name, 0.5).with_shape(Shape::Smooth(0.1)).periodic(),
            unit(name, 0.3).with_breaks([0.37]),
            Variable::set(name, ["a", "b", "c"]),
        ]
    };
    let mut lists: Vec<Vec<Variable>> = kinds("x").map(|x| vec![x]).into();
    lists.extend(kinds("x").into_iter().flat_map(|x| kinds("y").map(|y| vec![x.clone(), y])));
    lists.extend([[0, 4, 2], [5, 1, 0], [2, 5, 5]].map(|[x, y, z]| {
        vec![kinds("x")[x].clone(), kinds("y")[y].clone(), kinds("z")[z].clone()]
    }));
    let mut spaces: Vec<Space> = lists.into_iter().map(|list| at_dim(list, 3072)).collect();
    spaces.push(at_dim([Variable::set("x", ["only"])], 77));
    // Too many ticks for a table, and then a single phase.
    spaces.push(at_dim(cube(3, 3.0), 64 * 130));
    spaces.push(at_dim(cube(2, 31.0), 1024));
    spaces
}

/// Random points, with the two far corners first.
fn scatter(space: &Space, count: usize, random: &mut Random) -> Vec<f64> {
    let place = |index: usize| {
        let variable = &space.variables()[index % space.arity()];
        let share = if index < 2 * space.arity() {
            (index / space.arity()) as f64
        } else {
            random.uniform()
        };
        let x = share * variable.domain().end();
        if variable.labels().is_some() { x.round() } else { x }
    };
    (0..count * space.arity()).map(place).collect()
}

fn relative(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    largest(found.iter().zip(expected).map(|(a, b)| a - b)) / largest(expected.iter().copied())
}

fn columns(text: &str) -> (Vec<f64>, Vec<f64>) {
    let pairs = reference(text, 0).into_iter().zip(reference(text, 1));
    (pairs.flat_map(<[f64; 2]>::from).collect(), reference(text, 2))
}

#[test]
fn fast_paths_equal_the_direct_path_for_every_mix() {
    let mut random = Random::new(0);
    let mut worst = 0f64;
    for space in mixed_spaces() {
        // Few points go to the layers, and many to the table of ticks.
        for count in [20, if space.is_packed() { 6000 } else { 40 }] {
            let points = scatter(&space, count, &mut random);
            let weights: Vec<f64> = (0..count).map(|_| random.uniform() - 0.3).collect();
            let fast = Function::from_points(&space, &points, &weights).unwrap();
            let direct = Function::from_points_direct(&space, &points, &weights).unwrap();
            let places = scatter(&space, 40, &mut random);
            let each = |f: &dyn Fn(&[f64]) -> holofn::Result<f64>| {
                places.chunks(space.arity()).map(|point| f(point).unwrap()).collect::<Vec<_>>()
            };
            let batch = fast.evaluate_batch(&places).unwrap();
            assert_eq!(batch, each(&|point| fast.evaluate(point)), "{space:?}");
            let errors = [
                relative(fast.vector(), direct.vector()),
                relative(&batch, &each(&|point| fast.evaluate_direct(point))),
            ];
            assert!(largest(errors) <= 1e-10, "{space:?}: {errors:?}");
            worst = worst.max(largest(errors));
        }
    }
    at_most("joint sampling, fast against direct", worst, 1e-10);
}

#[test]
fn calculus_equals_inner_products_with_the_whole_vector() {
    let mut random = Random::new(1);
    for space in mixed_spaces().into_iter().filter(|space| space.overload().is_none()) {
        let vector: Vec<f64> = (0..space.dim()).map(|_| random.uniform() - 0.5).collect();
        let f = Function::from_vector(&space, &vector, 0.0).unwrap();
        let inner = |functional: &Functional| {
            functional.vector(&space).unwrap().iter().zip(&vector).map(|(a, b)| a * b).sum::<f64>()
                / space.dim() as f64
        };
        let point = scatter(&space, 3, &mut random).split_off(2 * space.arity());
        let orders: Vec<usize> =
            space.variables().iter().map(|v| usize::from(v.labels().is_none())).collect();
        let ranges: Vec<_> = point.iter().map(|&x| 0.0..=x).collect();
        let questions = [
            Functional::derivative(&point, &orders),
            Functional::integral(&ranges),
            Functional::value(&point),
        ];
        let expected = questions.each_ref().map(inner);
        assert!(relative(&questions.map(|q| f.apply(&q).unwrap()), &expected) < 1e-10, "{space:?}");

        let lists: Vec<[f64; 2]> = point.iter().map(|&x| [0.0, x]).collect();
        let grid = f
            .evaluate_grid(&lists.iter().map(|list| &list[..]).collect::<Vec<_>>(), &orders)
            .unwrap();
        assert!(relative(&grid[grid.len() - 1..], &expected[..1]) < 1e-9, "{space:?}");
        for gone in (0..space.arity()).filter(|_| space.arity() > 1) {
            let mut rest = point.clone();
            let x = rest.remove(gone);
            let mut probes: Vec<Probe> = point.iter().map(|&x| Probe::At(x)).collect();
            probes[gone] = Probe::Integral(0.0, *space.variables()[gone].domain().end());
            let left = [f.condition(gone, x), f.marginal(gone)]
                .map(|left| Function::from_bytes(&left.unwrap().to_bytes()).unwrap());
            let expected = [expected[2], inner(&Functional::product(probes))];
            assert!(
                relative(&left.each_ref().map(|left| left.evaluate(&rest).unwrap()), &expected)
                    < 1e-9,
                "{space:?}"
            );
            assert!(
                relative(&left.map(|left| left.evaluate_direct(&rest).unwrap()), &expected) < 1e-9,
                "{space:?}"
            );
        }
    }
}

#[test]
fn a_grid_is_the_integral_of_its_multilinear_function() {
    let mut random = Random::new(2);
    for space in mixed_spaces() {
        // A product of one broken line per axis, so that the transform is a product of their own.
        let lists: Vec<Vec<f64>> = space
            .variables()
            .iter()
            .map(|v| v.labels().map_or(vec![0.05, 0.2, 0.5, 0.61, 0.9], |_| v.grid(0)))
            .collect();
        let factors: Vec<Vec<f64>> =
            lists.iter().map(|list| list.iter().map(|_| random.uniform()).collect()).collect();
        let values = factors.iter().fold(vec![1.0], |all, factor| {
            all.iter().flat_map(|a| factor.iter().map(move |b| a * b)).collect()
        });
        let whole = |f: Function| -> Vec<f64> {
            let ones = Functional::integral(
                &f.encoding().variables().iter().map(Variable::domain).collect::<Vec<_>>(),
            );
            f.vector()
                .iter()
                .zip(ones.vector(f.encoding()).unwrap())
                .map(|(a, b)| a + f.offset() * b)
                .collect()
        };
        let mut expected = vec![1.0; space.dim()];
        for kept in 0..space.arity() {
            let others = (0..space.arity()).rev().filter(|&other| other != kept);
            let alone = others.fold(space.clone(), |rest, other| rest.without(other).unwrap());
            let of_axis =
                whole(Function::from_samples(&alone, &lists[kept], &factors[kept]).unwrap());
            expected.iter_mut().zip(of_axis).for_each(|(product, factor)| *product *= factor);
        }
        let grid = Function::from_grid(
            &space,
            &lists.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &values,
        );
        let error = relative(&whole(grid.unwrap()), &expected);
        assert!(error < if space.is_packed() { 1e-10 } else { 1e-5 }, "{space:?}: {error}");
    }
}

#[test]
fn distinct_cells_are_exactly_orthogonal_and_the_kernel_is_the_product_of_triangles() {
    let space = at_dim(cube(2, 15.0), 163_840);
    let mut random = Random::new(3);
    let mut worst = 0f64;
    for _ in 0..200 {
        let a = [(); 2].map(|()| 0.2 + 0.6 * random.uniform());
        let b = a.map(|x| x + 0.2 * (random.uniform() - 0.5));
        let gaps = [0, 1].map(|axis| 15.0 * (a[axis] - b[axis]).abs());
        let kernel = space.encode_bits(&a).unwrap().inner(&space.encode_bits(&b).unwrap()).unwrap();
        assert!(largest(gaps) < 1.002 || kernel == 0.0);
        worst = worst
            .max((kernel - gaps.map(|gap| (1.0 - gap).max(0.0)).iter().product::<f64>()).abs());
    }
    // A good lattice of P points has a discrepancy of about log₂(P)/P.
    at_most("the joint kernel", worst, 640f64.log2() / 640.0);
}

#[test]
fn terrain_matches_the_reference_and_its_noise_is_true() {
    let (points, heights) = columns(TERRAIN);
    let (places, expected) = columns(REFERENCE);
    let [east, north] = [("east", 0), ("north", 1)].map(|(name, column)| {
        Variable::interval(name, 0.0..=largest(reference(TERRAIN, column))).with_length_scale(40.0)
    });
    for (dim, bound) in [(10_240, 6.0), (40_960, 2.5)] {
        let f =
            Function::from_samples(&at_dim([east.clone(), north.clone()], dim), &points, &heights)
                .unwrap();
        let error =
            rms(f.evaluate_batch(&places).unwrap().iter().zip(&expected).map(|(a, b)| a - b));
        at_most(&format!("terrain, D = {dim}"), error, bound);
        at_most(
            "its noise against that, as a logarithm",
            (f.noise() / error).ln().abs(),
            1.5f64.ln(),
        );
    }
}

/// The functions are sums of products, so their limits are made of transforms in one variable.
#[test]
fn smooth_functions_come_as_close_to_their_limits_as_a_staircase_can() {
    type Factor = fn(f64) -> f64;
    let plane: &[&[Factor]] = &[&[|x| (6.0 * x).sin(), |y| (4.0 * y).cos()], &[|x| x, |y| y]];
    let solid: &[&[Factor]] =
        &[&[|x| (3.0 * x).sin(), |y| (2.0 * y).cos(), |_| 1.0], &[|x| x, |y| y, |z| z]];
    for (terms, cells, shape, dim, bound) in [
        (plane, 15.0, Shape::Step, 10_240, 1.5 * 0.0029),
        (plane, 15.0, Shape::Step, 163_840, 1.5 * 0.00017),
        (solid, 7.0, Shape::Step, 10_240, 1.5 * 0.0048),
        (solid, 15.0, Shape::Step, 65_536, 1.5 * 0.0034),
        // Even five phases leave a smooth shape no more than the 640 of steps above.
        (plane, 11.0, Shape::SMOOTH, 1280, 1.5 * 0.00017),
    ] {
        let variables: Vec<Variable> =
            cube(terms[0].len(), cells).into_iter().map(|v| v.with_shape(shape)).collect();
        let line =
            Space::new([variables[0].clone()], Options::default().with_dim(1 << 18)).unwrap();
        let limits: Vec<Vec<Function>> = terms
            .iter()
            .map(|term| {
                term.iter().map(|f| Function::transform(&line, |p| f(p[0])).unwrap()).collect()
            })
            .collect();
        let space = at_dim(variables, dim);
        let f = Function::transform(&space, |p| {
            terms.iter().map(|term| term.iter().zip(p).map(|(f, &x)| f(x)).product::<f64>()).sum()
        })
        .unwrap();
        let error =
            rms(scatter(&space, 4000, &mut Random::new(4)).chunks(space.arity()).map(|p| {
                let product = |term: &Vec<Function>| {
                    term.iter().zip(p).map(|(f, &x)| f.evaluate(&[x]).unwrap()).product::<f64>()
                };
                f.evaluate(p).unwrap() - limits.iter().map(product).sum::<f64>()
            }));
        at_most(
            &format!("{cells} {shape} cells in {} variables, D = {dim}", space.arity()),
            error,
            bound,
        );
        let slack: f64 = if shape == Shape::Step { 1.5 } else { 4.0 };
        at_most(
            &format!("noise {:e} against that, as a logarithm", f.noise()),
            (f.noise() / error).ln().abs(),
            slack.ln(),
        );
    }
}

#[test]
fn a_density_is_nowhere_negative_and_its_parts_integrate_to_one() {
    let mut random = Random::new(5);
    let points: Vec<f64> =
        (0..6000).map(|_| (0.1 + 0.12 * normal(&mut random)).abs().min(1.0)).collect();
    for arity in [2, 3] {
        let open = ["x", "y", "z"].map(|name| Variable::interval(name, 0.0..=1.0));
        let space = Space::new(open[..arity].to_vec(), joint()).unwrap();
        let mut whole = Density::new(&space);
        let mut merged = Density::new(&space);
        whole.update(&points).unwrap();
        for shard in points.chunks(6 * 7) {
            let mut part = Density::new(&space);
            part.update(shard).unwrap();
            merged.merge(&part).unwrap();
        }
        let f = merged.to_function().unwrap();
        assert!(relative(f.vector(), whole.to_function().unwrap().vector()) < 1e-12);
        let conditional = merged.distribution().unwrap().condition(0, 0.2).unwrap();
        for part in [&f, &f.marginal(0).unwrap(), &f.marginal(1).unwrap(), conditional.density()] {
            let values =
                part.evaluate_batch(&scatter(part.encoding(), 20_000, &mut random)).unwrap();
            assert!(values.iter().all(|&value| value >= 0.0) && values.contains(&0.0));
            assert!((part.integral().unwrap() - 1.0).abs() < 1e-12);
        }
        // The noise of a rough function, against 25 times the phases.
        let fine = at_dim(space.variables().to_vec(), space.dim() / 20 * 499);
        let limit = Function::empirical(&fine, &points).unwrap();
        let places = scatter(&space, 20_000, &mut random);
        let error = rms(f
            .evaluate_batch(&places)
            .unwrap()
            .iter()
            .zip(limit.evaluate_batch(&places).unwrap())
            .map(|(a, b)| a - b));
        at_most(
            "a density's noise against its error, as a logarithm",
            (f.noise() / error).ln().abs(),
            2f64.ln(),
        );
        let drawn = conditional.sample(2000, &mut random).unwrap();
        let mean = drawn.iter().step_by(arity - 1).sum::<f64>() / 2000.0;
        assert!(
            (mean - conditional.mean(0).unwrap()).abs()
                < 5.0 * (conditional.variance(0).unwrap() / 2000.0).sqrt()
        );
    }
}

#[test]
fn the_back_transform_of_one_is_one_for_any_number_of_phases() {
    for (phases, cells) in [(1, 6.3), (2, 0.2), (3, 30.5), (5, 31.0), (40, 25.49)] {
        let space = at_dim([unit("x", 1.0 / cells)], 32 * phases);
        let ones = Functional::integral(&[0.0..=1.0]).vector(&space).unwrap();
        let one = Function::from_vector(&space, &ones, 0.0).unwrap();
        assert!(largest(errors(&one, 1001, |_| 1.0)) < 1e-6, "{space:?}");
    }
}

#[test]
fn marginals_have_the_inner_products_of_their_functions() {
    let f = Function::transform(&at_dim(cube(2, 31.0), 40_960), |p| {
        (6.0 * p[0]).sin() * (1.0 + (20.0 * p[1]).cos())
    })
    .unwrap();
    let marginal = f.marginal(1).unwrap();
    let height = 1.0 + 20f64.sin() / 20.0;
    let expected = height * height * (0.5 - 12f64.sin() / 24.0);
    at_most("∫ marginal²", (marginal.inner(&marginal).unwrap() / expected - 1.0).abs(), 0.01);
    let other =
        Function::transform(&at_dim([unit("x", 1.0 / 31.0), unit("y", 0.2)], 40_960), |p| p[0])
            .unwrap();
    fails_with(marginal.inner(&other.marginal(1).unwrap()), "sampled jointly with other variables");
}

#[test]
fn scattered_points_least_squares_and_the_bipolar_form_work() {
    let wave = |p: &[f64]| (3.0 * p[0]).sin() * p[1];
    let steps = at_dim(cube(2, 15.0), 10_240);
    let mut random = Random::new(6);
    let smooth =
        Space::new(cube(2, 3.0).into_iter().map(|v| v.with_shape(Shape::Smooth(0.3))), joint())
            .unwrap();
    let points = scatter(&steps, 30_000, &mut random);
    let values: Vec<f64> = points.chunks(2).map(wave).collect();
    let error = |f: &dyn Fn(&[f64]) -> holofn::Result<f64>| {
        rms(points[..800]
            .chunks(2)
            .map(|p| [0.2 + 0.6 * p[1], 0.2 + 0.6 * p[0]])
            .map(|p| f(&p).unwrap() - wave(&p)))
    };
    let scattered = Function::from_samples(&steps, &points, &values).unwrap();
    at_most("scattered points", error(&|p| scattered.evaluate(p)), 0.01);
    let fitted = Function::least_squares(&steps, &points, &values).unwrap();
    at_most("least squares on steps", error(&|p| fitted.evaluate(p)), 0.003);
    let fitted = Function::least_squares(&smooth, &points[..1000], &values[..500]).unwrap();
    at_most("smooth least squares", error(&|p| fitted.evaluate(p)), 1e-5);
    let fitted = Function::least_squares_fn(&smooth, wave).unwrap();
    at_most("smooth least squares of a formula", error(&|p| fitted.evaluate(p)), 1e-7);
    let bipolar =
        holofn::BipolarFunction::from_bytes(&scattered.to_bipolar(1).unwrap().to_bytes()).unwrap();
    let noisy = bipolar.to_function().unwrap();
    at_most("one bit plane", error(&|p| bipolar.evaluate(p)), noisy.noise());
    assert!(
        (noisy.evaluate(&[0.3, 0.4]).unwrap() - bipolar.evaluate(&[0.3, 0.4]).unwrap()).abs()
            < 1e-12
    );
    assert!(noisy.condition(0, 0.5).unwrap().noise() > noisy.noise() / 3.0);
}

#[test]
fn a_variable_may_have_a_million_cells() {
    let cells = f64::from((1 << 20) - 1);
    let space = at_dim([unit("t", 1.0 / cells)], 1 << 22);
    let f = Function::from_points(&space, &[0.25; 20], &[1.0 / cells; 20]).unwrap();
    let values = f.evaluate_batch(&[0.25, 0.25 + 0.5 / cells, 0.25 - 2.0 / cells]).unwrap();
    assert!(relative(&values, &[20.0, 10.0, 0.0]) < 1e-9);
    fails_with(Space::new([unit("t", 1e-7)], joint()), "the limit is 4194303");
}

#[test]
fn the_dimension_and_the_cells_are_chosen_together() {
    let open =
        |count: usize| (0..count).map(|index| Variable::interval(format!("x{index}"), 0.0..=1.0));
    let chosen = |space: holofn::Result<Space>| {
        let space = space.unwrap();
        assert!(space.overload().is_none() && space.options().sampling() == Sampling::Joint);
        (space.dim(), space.variables()[0].cells().unwrap())
    };
    assert_eq!(chosen(Space::new(open(1), joint())), (10_240, 127.0));
    assert_eq!(chosen(Space::new(open(2), joint())), (20_480, 31.0));
    assert_eq!(chosen(Space::new(open(3), joint())), (81_920, 15.0));
    assert_eq!(chosen(Space::new(open(2), joint().with_dim(10_240))), (10_240, 15.0));
    assert_eq!(chosen(Space::new(open(3), joint().with_dim(10_240))), (10_240, 7.0));
    assert_eq!(chosen(Space::new(open(2).map(Variable::periodic), joint())), (20_480, 32.0));
    assert_eq!(
        chosen(Space::new(open(2).map(|v| v.with_shape(Shape::SMOOTH)), joint())),
        (20_480, 27.0)
    );
    assert_eq!(chosen(Space::new(cube(2, 255.0), joint())), (13 << 16, 255.0));

    fails_with(
        Space::new(cube(2, 15.0), joint().with_dim(10_000)),
        "the nearest that do are 9984 and 10240",
    );
    fails_with(
        Space::new(cube(2, 255.0), joint().with_dim(10_240)),
        "the nearest that does is 65536",
    );
    let smooth = [unit("x", 0.5).with_shape(Shape::SMOOTH)];
    fails_with(Space::new(smooth, joint().with_dim(8 * 1031)), "8240 and 8256");
    let coarse = at_dim(cube(2, 31.0), 2048).overload().unwrap();
    assert!(coarse.to_string().contains("only 2 phase(s)") && coarse.suggested_dim == 20_480);

    for variables in [cube(3, 500.0), open(9).collect()] {
        let fallen = Space::new(variables.clone(), joint()).unwrap();
        assert!(fallen.overload().unwrap().to_string().contains("orthogonal, with noise of about"));
        assert_eq!(fallen, space(variables));
    }
    assert!(
        space(cube(2, 100.0))
            .overload()
            .unwrap()
            .to_string()
            .contains("joint sampling is the cure")
    );
}

#[test]
fn the_first_point_outside_is_the_one_reported() {
    let space = at_dim(cube(2, 15.0), 10_240);
    let mut points = vec![0.5; 200_000];
    (points[1001], points[1002]) = (2.0, 3.0);
    fails_with(Function::empirical(&space, &points), "y = 2.0");
    fails_with(Function::dirac(&space, &[0.5, 0.5]).unwrap().evaluate_batch(&points), "y = 2.0");
}

#[test]
fn bare_vectors_of_several_variables_have_the_inner_product_of_their_values() {
    let axis =
        |name: &str, end: f64| Variable::interval(name, 0.0..=end).with_length_scale(end / 7.0);
    let variables =
        [axis("x", 1.0), axis("y", 2.0).with_shape(holofn::Shape::Smooth(0.15)), axis("z", 1.0)];
    let space = Space::new(variables, Options::default().with_sampling(Sampling::Joint)).unwrap();
    let bare = |f: fn(&[f64]) -> f64| {
        let transform = Function::transform(&space, f).unwrap();
        Function::from_vector(&space, transform.vector(), transform.offset()).unwrap()
    };
    let f = bare(|p| p[0] * p[1] + p[2]);
    let g = bare(|p| p[1] - p[0] * p[2]);
    let mut midpoint_rule = 0.0;
    for index in 0..27_000 {
        let [x, y, z] =
            [index / 900, index / 30 % 30, index % 30].map(|i| (f64::from(i) + 0.5) / 30.0);
        let point = [x, 2.0 * y, z];
        midpoint_rule += f.evaluate(&point).unwrap() * g.evaluate(&point).unwrap() * 2.0 / 27_000.0;
    }
    assert!((f.inner(&g).unwrap() - midpoint_rule).abs() < 3e-3, "{midpoint_rule}");
}

/// The coarse grid is made layer by layer, and the fine one by sweeps.
#[test]
fn a_bilinear_image_has_one_transform_at_any_resolution() {
    let space = Space::new(cube(2, 127.0), joint()).unwrap();
    let [coarse, fine] = [[200, 151], [600, 600]].map(|counts| {
        let [xs, ys] = counts.map(grid);
        let row = |x: &f64| ys.iter().map(|y| 3.0 + x * y - 2.0 * x).collect::<Vec<f64>>();
        let values: Vec<f64> = xs.iter().flat_map(row).collect();
        Function::from_grid(&space, &[&xs, &ys], &values).unwrap()
    });
    let size = largest(fine.vector().iter().copied());
    assert!(coarse.vector().iter().zip(fine.vector()).all(|(a, b)| (a - b).abs() < 1e-9 * size));
    assert!((coarse.evaluate(&[0.3, 0.6]).unwrap() - 2.58).abs() < 2e-3);
}
