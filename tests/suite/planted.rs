//! Random problems over every kind of block, whose answer is known by construction.

use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;
use sdp_dsl::{Error, Var, shape};

use crate::support::{Random, close, readings};

/// A point, or a linear function, of the unknowns below.
#[derive(Clone)]
struct Element {
    matrix: Mat<f64>,
    /// Three non-negative entries, three of a second-order cone, and two free ones.
    vector: Vec<f64>,
}

impl Element {
    fn random(random: &mut Random, n: usize) -> Self {
        Self { matrix: random.symmetric(n), vector: random.vector(8) }
    }

    fn dot(&self, other: &Self) -> f64 {
        let vectors: f64 = self.vector.iter().zip(&other.vector).map(|(a, b)| a * b).sum();
        vectors + (&self.matrix * &other.matrix).diagonal().column_vector().sum()
    }

    fn plus(&self, weight: f64, other: &Self) -> Self {
        let vector = self.vector.iter().zip(&other.vector).map(|(a, b)| a + weight * b).collect();
        Self { matrix: &self.matrix + &other.matrix * weight, vector }
    }

    /// A point in the cones and one in their duals, with a zero inner product.
    fn complementary(random: &mut Random, n: usize) -> (Self, Self) {
        let (basis, rank) = (random.matrix(n, n).qr().compute_Q(), random.size(1, n - 1));
        let (range, null) = basis.split_at_col(rank);
        let x = vec![1.0, 0.0, 2.0, 5.0, 3.0, 4.0, random.number(), random.number()];
        let z = vec![0.0, 1.0, 0.0, 0.5, -0.3, -0.4, 0.0, 0.0];
        (
            Self { matrix: range * range.transpose(), vector: x },
            Self { matrix: null * null.transpose(), vector: z },
        )
    }

    fn interior(random: &mut Random, n: usize, free: f64) -> Self {
        Self { matrix: random.definite(n), vector: vec![1.0, 2.0, 1.0, 2.0, 1.0, 0.5, free, -free] }
    }
}

fn model(cost: &Element, rows: &[Element], rhs: &[f64]) -> Model {
    let mut model = Model::new();
    let x = model.psd("X", cost.matrix.nrows());
    let v: Var<shape::Vector> = model.vector("v", 8);
    model.require(v.get(..3).at_least(0));
    model.require(norm(v.get(4..6)).at_most(v.get(3)));
    let value = |a: &Element| dot(&a.matrix, x) + dot(&a.vector, v);
    model.minimize(value(cost));
    for (row, rhs) in rows.iter().zip(rhs) {
        model.require(value(row).equals(rhs));
    }
    model
}

fn sizes_and_rows(random: &mut Random) -> (usize, Vec<Element>) {
    let n = random.size(2, 7);
    (n, (0..random.size(4, 8)).map(|_| Element::random(random, n)).collect())
}

#[test]
fn planted_optima_are_found() {
    for seed in 0..60 {
        let random = &mut Random::new(seed);
        let (n, rows) = sizes_and_rows(random);
        let (x, z) = Element::complementary(random, n);
        let cost = rows.iter().fold(z, |cost, row| cost.plus(random.number(), row));
        let rhs: Vec<f64> = rows.iter().map(|row| row.dot(&x)).collect();
        for model in readings(&model(&cost, &rows, &rhs)) {
            let solution = model.solve().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(solution.status(), Status::Optimal, "seed {seed}");
            close(solution.objective(), cost.dot(&x), 1e-5);
        }
    }
}

#[test]
fn planted_infeasibility_is_proved() {
    for seed in 0..30 {
        let random = &mut Random::new(seed);
        let (n, mut rows) = sizes_and_rows(random);
        // The rows add up to an interior point of the dual cone, and the right-hand sides to −1.
        let mut rhs = random.vector(rows.len());
        rows.push(rows.iter().fold(Element::interior(random, n, 0.0), |sum, row| sum.plus(-1.0, row)));
        rhs.push(-1.0 - rhs.iter().sum::<f64>());
        for model in readings(&model(&Element::random(random, n), &rows, &rhs)) {
            let result = model.solve();
            assert!(
                matches!(result, Err(Error::Infeasible { .. })),
                "seed {seed}: {:?}",
                result.map(|s| s.status())
            );
        }
    }
}

#[test]
fn planted_rays_are_found() {
    for seed in 0..30 {
        let random = &mut Random::new(seed);
        let (n, rows) = sizes_and_rows(random);
        let (ray, start) = (Element::interior(random, n, 1.0), Element::interior(random, n, 0.3));
        let along = |a: &Element, slope: f64| a.plus((slope - a.dot(&ray)) / ray.dot(&ray), &ray);
        let rows: Vec<Element> = rows.iter().map(|row| along(row, 0.0)).collect();
        let rhs: Vec<f64> = rows.iter().map(|row| row.dot(&start)).collect();
        for model in readings(&model(&along(&Element::random(random, n), -1.0), &rows, &rhs)) {
            let result = model.solve();
            assert!(
                matches!(result, Err(Error::Unbounded { .. })),
                "seed {seed}: {:?}",
                result.map(|s| s.status())
            );
        }
    }
}
