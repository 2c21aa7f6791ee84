//! Each step alone: a point of the new form must come back with the same objectives and residuals.

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::gram::Effort;
use sdp_linalg::vector::{dot, largest, scattered};

use super::*;
use crate::conic::check::{Goal, Reading};
use crate::conic::form::{Axes, Block, Cone, Entry};

/// Has a zero on a diagonal, a disconnected block, a free unknown, a second-order cone and a repeated row.
fn source() -> StandardForm {
    let cones = [Cone::Psd(5), Cone::Free(1), Cone::SecondOrder(3), Cone::Nonneg(2)];
    let long = [(0, 0, 0, 1.0), (0, 1, 1, 2.0), (1, 0, 0, 3.0), (2, 1, 1, -1.0), (3, 0, 0, 1.0)];
    let rows: [&[(usize, usize, usize, f64)]; 6] = [
        &[
            (0, 0, 0, 4.0),
            (0, 1, 0, 1.0),
            (0, 3, 2, -1.0),
            (0, 4, 4, 1.0),
            (1, 0, 0, 1.0),
            (2, 0, 0, 2.0),
            (3, 1, 1, 5.0),
        ],
        &long,
        &long,
        &[(0, 4, 4, 1.0)],
        &[(0, 2, 2, 1.0), (0, 4, 3, 1.0), (0, 3, 3, 1.0), (1, 0, 0, -1.0)],
        &[(2, 0, 0, 1.0), (2, 2, 2, 0.5), (3, 1, 1, 1.0)],
    ];
    let entries = rows.iter().enumerate().flat_map(|(i, row)| {
        row.iter()
            .map(move |&(block, row, col, value)| (i.checked_sub(1), Entry::new(block, row, col, value)))
    });
    StandardForm::from_entries(&cones, vec![2.0, 2.0, 0.0, 1.0, 3.0], entries.collect()).unwrap()
}

/// A point whose X lies in the cones, and whose Z is the slack of its y.
fn point_of(form: &StandardForm) -> Point {
    let block = |(k, &cone): (usize, &Cone)| {
        let entry = |i: usize, j: usize| scattered((k + 7 * (i + j) + 31 * i * j) as u64);
        match cone {
            Cone::Psd(n) => {
                Block::Matrix(Mat::from_fn(n, n, |i, j| entry(i, j) + if i == j { 5.0 } else { 0.0 }))
            }
            _ => Block::Vector(
                (0..cone.order()).map(|i| entry(i, i) + 5.0 * f64::from(cone.identity_at(i, i))).collect(),
            ),
        }
    };
    let y: Vec<f64> = (0..form.rows() as u64).map(scattered).collect();
    Point::new(form.cones().iter().enumerate().map(block).collect(), y.clone(), form.slack(&y))
}

fn round_trip<S: Step + 'static>(
    source: &StandardForm,
    apply: impl FnOnce(&StandardForm) -> Applied<S>,
) -> Point {
    let chain = Chain::new(source).then(apply).unwrap();
    let (form, near) =
        (chain.form(), |a: f64, b: f64| assert!((a - b).abs() < 1e-12 * (1.0 + a.abs()), "{a} {b}"));
    assert_ne!(form, source);
    let point = point_of(form);
    let back = chain.restore(point.clone(), Kind::Point);
    near(source.objective(&back.x), form.objective(&point.x) + chain.offset());
    near(dot(&source.rhs, &back.y), dot(&form.rhs, &point.y) + chain.offset());
    let mut residual = form.residual(&point.x);
    chain.restore_residual(&mut residual);
    source.residual(&back.x).into_iter().zip(residual).for_each(|(a, b)| near(a, b));
    for (block, &cone) in source.cones().iter().enumerate() {
        near(cone.oracles().outside(&back.x[block], false, 0.0, Threads::ONE), 0.0);
        if !matches!(cone, Cone::Free(_)) {
            let mut difference = source.slack(&back.y).swap_remove(block);
            difference.add_scaled(-1.0, &back.z[block]);
            assert!(difference.numbers().norm_max() < 1e-12 * (1.0 + largest(back.y.iter().copied())));
        }
    }

    let zero = chain.restore(form.zero_point(), Kind::Ray);
    assert_eq!(
        largest(zero.x.iter().chain(&zero.z).map(|block| block.numbers().norm_max()).chain(zero.y)),
        0.0
    );
    back
}

#[test]
fn rows_come_back() {
    round_trip(&source(), |form| Rows::apply(form, Effort::FULL, Threads::ONE));
}

#[test]
fn split_blocks_come_back() {
    round_trip(&source(), |form| Split::apply(form, Effort::FULL, Threads::ONE));
}

#[test]
fn cliques_come_back() {
    let cycle = (0..6).map(|i| (Some(i), Entry::new(0, i, (i + 1) % 6, 1.0 + i as f64)));
    let costs = (0..6).map(|i| (None, Entry::new(0, i, i, 30.0)));
    let source =
        StandardForm::from_entries(&[Cone::Psd(6)], vec![1.0; 6], cycle.chain(costs).collect()).unwrap();
    let (form, step) = Decompose::apply(&source, newton_work, None).unwrap().unwrap();
    assert_eq!((form.cones(), form.rows()), (&[Cone::Psd(3); 4][..], 6 + 3 * 3));
    let (point, norms) = (point_of(&source), form.row_norms());
    let parts = step.forward(&source, point.clone());
    assert!(
        largest(form.residual(&parts.x)[6..].iter().copied().chain(norms[6..].iter().map(|norm| norm - 1.0)))
            < 1e-14
    );
    let back = step.restore(&source, parts, Kind::Point);
    for (before, after) in [(&point.x, &back.x), (&point.z, &back.z)] {
        let (before, after) = (source.pattern.entries(before), source.pattern.entries(after));
        assert!(largest(before.iter().zip(after).map(|(a, b)| a - b)) < 1e-12);
    }
}

#[test]
fn eliminated_unknowns_come_back() {
    let (source, back) = (source(), round_trip(&source(), Eliminate::all));
    assert!(Cone::Free(1).oracles().outside(&source.slack(&back.y)[1], true, 0.0, Threads::ONE) < 1e-12);
}

#[test]
fn pairs_copies_and_fixed_entries_come_back() {
    let rows: [&[(usize, f64)]; 5] = [
        &[(0, 1.0), (1, -2.0), (2, 1.0), (3, 3.0), (4, 1.0), (5, 1.0)],
        &[(0, 2.0), (1, -4.0), (2, 1.0), (5, 1.0)],
        &[(2, 1.0), (3, -2.0)],
        &[(4, 4.0)],
        &[(0, -1.0), (1, 2.0), (3, 1.0), (4, 1.0), (5, 2.0)],
    ];
    let entries = rows.iter().enumerate().flat_map(|(i, row)| {
        row.iter().map(move |&(k, value)| (i.checked_sub(1), Entry::new(0, k, k, value)))
    });
    let source =
        StandardForm::from_entries(&[Cone::Nonneg(6)], vec![1.0, 0.5, 2.0, 3.0], entries.collect()).unwrap();
    let (paired, _) = Pairs::apply(&source).unwrap().unwrap();
    assert_eq!(paired.cones(), [Cone::Nonneg(6), Cone::Free(1)]);
    assert_eq!(Eliminate::cheap(&paired, Edition::Latest).unwrap().unwrap().0.rows(), 1);
    assert_eq!(round_trip(&source, |form| Eliminate::cheap(form, Edition::Latest)).x[0].get(4, 4), 0.5);

    let chain = Chain::new(&source).then(Pairs::apply).unwrap();
    let point = point_of(&paired);
    let back = chain.restore(point.clone(), Kind::Point);
    assert!(
        largest(source.residual(&back.x).iter().zip(paired.residual(&point.x)).map(|(a, b)| a - b)) < 1e-12
    );
    assert!((chain.forward(back).x[1].get(0, 0) - point.x[1].get(0, 0)).abs() < 1e-12);
}

#[test]
fn lowered_cones_come_back() {
    round_trip(&source(), Lower::apply);
}

#[test]
fn other_units_come_back() {
    let mut source = source();
    source.rhs.iter_mut().for_each(|rhs| *rhs *= 1e9);
    let axes = Axes::of(&source);
    let (form, step) =
        Balance::apply(&axes, &Units::by_data(&axes, Reading::Primal, Edition::Latest)[0]).unwrap().unwrap();
    assert!(largest(form.rhs.iter().chain(&form.cost).copied()) < 256.0);
    let point = point_of(&form);
    let back = step.restore(&source, point.clone(), Kind::Point);
    assert_eq!(source.objective(&back.x), step.objective_unit() * form.objective(&point.x));
    assert_eq!(back.z, source.slack(&back.y));
    let mut residual = form.residual(&point.x);
    step.restore_residual(&mut residual);
    assert_eq!(residual, source.residual(&back.x));
}

#[test]
fn a_face_comes_back() {
    let back = round_trip(&source(), |form| {
        Face::apply(form, Goal { reading: Reading::Primal, tolerance: 1e-7, offset: 0.0, zero: 1.0 })
    });
    assert_eq!(back.x[0].get(4, 4), 0.0);
}

type Entries = Vec<(usize, usize, f64)>;

/// One block of order 5, with these rows of lower entries, and the identity as its cost.
fn one_block(rows: &[(f64, Entries)]) -> StandardForm {
    let cost = (0..5).map(|i| (None, Entry::new(0, i, i, 1.0)));
    let entries = rows
        .iter()
        .enumerate()
        .flat_map(|(i, row)| row.1.iter().map(move |&(p, q, value)| (Some(i), Entry::new(0, p, q, value))));
    StandardForm::from_entries(
        &[Cone::Psd(5)],
        rows.iter().map(|row| row.0).collect(),
        cost.chain(entries).collect(),
    )
    .unwrap()
}

#[test]
fn a_kernel_is_found_from_a_square_or_from_its_entries() {
    let w = [1.0, -2.0, 0.5, 0.0, 3.0];
    let square = (0..5).flat_map(|p| (0..=p).map(move |q| (p, q, -w[p] * w[q]))).collect();
    let cross = |p: usize| {
        (0.0, (0..5).map(|q| (p.max(q), p.min(q), w[q] * if p == q { 2.0 } else { 1.0 })).collect())
    };
    let others = [(1.0, vec![(0, 0, 1.0), (4, 1, 2.0)]), (2.0, vec![(4, 4, 1.0), (3, 2, 1.0)])];
    for homogeneous in [vec![(0.0, square)], (0..5).map(cross).collect()] {
        let goal = Goal { reading: Reading::Primal, tolerance: 1e-2, offset: 0.0, zero: 1.0 };
        let source = one_block(&[&others[..], &homogeneous].concat());
        let (form, step) = Kernel::apply(&source, goal).unwrap().unwrap();
        assert_eq!(form.cones(), [Cone::Psd(4)]);
        let mut point = point_of(&form);
        point.y.iter_mut().for_each(|y| *y *= 0.05);
        point.z = form.slack(&point.y);
        let back = step.restore(&source, point.clone(), Kind::Point);
        assert!((source.objective(&back.x) - form.objective(&point.x)).abs() < 1e-12);
        assert!(
            largest(source.residual(&back.x).iter().zip(form.residual(&point.x)).map(|(a, b)| a - b)) < 1e-12
        );
        assert!(Cone::Psd(5).oracles().outside(&back.z[0], true, 0.0, Threads::ONE) < 1e-2);
        let mut difference = source.slack(&back.y).swap_remove(0);
        difference.add_scaled(-1.0, &back.z[0]);
        assert!(difference.numbers().norm_max() < 1e-12);
    }
    let indefinite =
        one_block(&[(0.0, vec![(0, 0, 1.0), (1, 0, 1.001), (1, 1, 1.0)]), cross(0), cross(1), cross(2)]);
    let goal = Goal { reading: Reading::Primal, tolerance: 1e-7, offset: 0.0, zero: 1.0 };
    assert!(Kernel::apply(&indefinite, goal).unwrap().is_none());
}

#[test]
fn a_moment_matrix_keeps_as_many_indices_as_its_equation_has_roots() {
    // The moments y₁ … y₈ of a measure on the roots of x³ = 2x + 1, with y₀ = 1.
    let owner = |k: usize| (k.checked_sub(1), if k == 0 { 1.0 } else { -1.0 });
    let moments = (0..5).flat_map(|p| (0..=p).map(move |q| (p + q, Entry::new(0, p, q, 1.0))));
    let equations = (0..6)
        .flat_map(|e| [(e + 3, 1.0), (e + 1, -2.0), (e, -1.0)].map(|(k, c)| (k, Entry::new(1, e, e, c))));
    let entries = moments
        .chain(equations)
        .map(|(k, entry)| (owner(k).0, Entry { value: owner(k).1 * entry.value, ..entry }));
    let source =
        StandardForm::from_entries(&[Cone::Psd(5), Cone::Free(6)], vec![1.0; 8], entries.collect()).unwrap();
    let (form, _) = SlackKernel::apply(&source, Threads::ONE).unwrap().unwrap();
    assert_eq!(form.cones(), [Cone::Psd(3), Cone::Free(6)]);
    round_trip(&source, |form| SlackKernel::apply(form, Threads::ONE));
}

#[test]
fn a_cycle_is_diagonalised_and_comes_back() {
    let (n, cost) = (7, (0..7).map(|i| (None, Entry::new(0, i, i, 3.0))));
    let edges = (0..n).map(|i| (Some(0), Entry::new(0, i, (i + 1) % n, 1.0)));
    let trace = (0..n).map(|i| (Some(1), Entry::new(0, i, i, 1.0)));
    let source =
        StandardForm::from_entries(&[Cone::Psd(n)], vec![1.0, 2.0], cost.chain(edges).chain(trace).collect())
            .unwrap();
    // Its circulants have four distinct eigenvalues.
    let (form, _) = Symmetry::apply(&source, Threads::ONE).unwrap().unwrap();
    assert_eq!(form.cones().iter().map(|cone| cone.packed_size()).sum::<usize>(), 4);
    round_trip(&source, |form| Symmetry::apply(form, Threads::ONE));
}

#[test]
fn inequalities_that_were_left_out_get_their_slacks() {
    // The last entry is the slack of a row, and the others are multipliers.
    let rows: [&[(usize, f64)]; 3] =
        [&[(0, 1.0), (1, 2.0), (2, 3.0)], &[(0, 1.0), (1, -1.0), (2, 2.0)], &[(0, 2.0), (2, 1.0), (3, -4.0)]];
    let entries = rows.iter().enumerate().flat_map(|(i, row)| {
        row.iter().map(move |&(k, value)| (i.checked_sub(1), Entry::new(0, k, k, value)))
    });
    let source = StandardForm::from_entries(&[Cone::Nonneg(4)], vec![1.0, 2.0], entries.collect()).unwrap();
    let all = Inequality::all(&source);
    assert_eq!(all.iter().map(Inequality::is_a_row).collect::<Vec<_>>(), [false, false, false, true]);
    let (form, step) = Restrict::apply(&source, vec![all[1], all[3]]).unwrap();
    assert_eq!((form.cones(), form.rows()), (&[Cone::Nonneg(2)][..], 1));
    let point = point_of(&form);
    let back = step.restore(&source, point.clone(), Kind::Point);
    assert_eq!((source.objective(&back.x), &back.z), (form.objective(&point.x), &source.slack(&back.y)));
    assert!(
        largest(source.residual(&back.x).iter().zip([form.residual(&point.x)[0], 0.0]).map(|(a, b)| a - b))
            < 1e-14
    );
    assert_eq!(step.forward(&source, back).x, point.x);
}

#[test]
fn the_transpose_swaps_the_objectives_and_the_residuals() {
    let cost = [
        (None, Entry::new(0, 1, 0, 2.0)),
        (None, Entry::new(0, 2, 2, 3.0)),
        (None, Entry::new(1, 0, 0, 1.0)),
    ];
    let rows = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1)].into_iter().enumerate().flat_map(|(i, (p, q))| {
        [Entry::new(0, p, q, 1.0 + i as f64), Entry::new(1, 0, 0, -1.0)].map(|entry| (Some(i), entry))
    });
    let entries = cost.into_iter().chain(rows).collect();
    let source =
        StandardForm::from_entries(&[Cone::Psd(3), Cone::Free(1)], vec![1.0, 2.0, 3.0, 4.0, 5.0], entries)
            .unwrap();
    let (form, step) = Transpose::apply(&source).unwrap().unwrap();
    assert_eq!(
        Eliminate::cheap(&form, Edition::Latest).unwrap().unwrap().0.rows(),
        Transpose::rows_for(&source).unwrap()
    );

    let point = point_of(&form);
    let back = step.restore(&source, point.clone(), Kind::Point);
    assert!((dot(&source.rhs, &back.y) + form.objective(&point.x)).abs() < 1e-12);
    assert!((source.objective(&back.x) + dot(&form.rhs, &point.y)).abs() < 1e-12);
    assert!(largest(source.residual(&back.x).iter().zip(point.z[2].vector()).map(|(a, b)| a + b)) < 1e-12);
}
