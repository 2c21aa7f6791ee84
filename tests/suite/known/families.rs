//! Problems whose answers are planted.

use std::f64::consts::SQRT_2;

use super::cone::{Cone, triangle};
use super::problem::{Problem, dot};
use crate::planted::Truth;
use crate::support::Random;

/// Few unknowns make the dual reading the cheaper, and many the primal.
fn blank(random: &mut Random) -> Problem {
    let mut cones = vec![Cone::Zero(random.size(1, 2)), Cone::Nonneg(random.size(1, 4))];
    cones.extend((random.number() > 0.0).then(|| Cone::SecondOrder(random.size(2, 4))));
    cones.extend([Cone::Exponential, Cone::Power].into_iter().filter(|_| random.number() > 0.6));
    cones.push(Cone::Psd(random.size(2, 4)));
    let m: usize = cones.iter().map(|cone| cone.length()).sum();
    let n = random.size(3, m - 1);
    let entry = |random: &mut Random| if random.number() > -0.4 { random.number() } else { 0.0 };
    let mut a: Vec<Vec<f64>> = (0..m).map(|_| (0..n).map(|_| entry(random)).collect()).collect();
    if random.number() > 0.0 {
        (0..n).for_each(|j| a[m - 1 - j] = (0..n).map(|k| -f64::from(k == j)).collect());
    }
    Problem { cones, a, b: Vec::new(), c: vec![0.0; n], truth: Truth::Infeasible }
}

impl Problem {
    /// Orthogonal points of the cones and of their duals, each moved `inward` by so many centres.
    fn pair(&self, random: &mut Random, strict: bool, inward: f64) -> [Vec<f64>; 2] {
        let mut sides = [Vec::new(), Vec::new()];
        for cone in &self.cones {
            for (side, own) in sides.iter_mut().zip(cone.pair(random, strict)) {
                side.extend(own.iter().zip(cone.centre()).map(|(entry, centre)| entry + inward * centre));
            }
        }
        sides
    }

    /// Makes the slack `s` feasible at a new x, and `y` feasible for the dual. Returns cᵀx.
    fn meet(&mut self, random: &mut Random, [s, y]: &[Vec<f64>; 2]) -> f64 {
        let x = random.vector(self.c.len());
        self.b = self.a.iter().zip(s).map(|(row, s)| dot(row, &x) + s).collect();
        self.c = (0..x.len()).map(|j| -dot(&self.column(j), y)).collect();
        dot(&self.c, &x)
    }
}

fn optimum(random: &mut Random, strict: bool) -> Problem {
    let mut problem = blank(random);
    let pair = problem.pair(random, strict, 0.0);
    Problem { truth: Truth::Optimum(problem.meet(random, &pair)), ..problem }
}

pub fn strict(random: &mut Random) -> Problem {
    optimum(random, true)
}

pub fn degenerate(random: &mut Random) -> Problem {
    optimum(random, false)
}

/// The first row takes up whatever keeps a y from being the proof. That may lie on the cones' boundary.
pub fn infeasible(random: &mut Random) -> Problem {
    let (mut problem, inward) = (blank(random), random.size(0, 1) as f64);
    let [_, mut y] = problem.pair(random, true, inward);
    y[0] = 1.0;
    problem.a[0].fill(0.0);
    problem.a[0] = (0..problem.c.len()).map(|j| -dot(&problem.column(j), &y)).collect();
    let inside = problem.pair(random, true, 1.0);
    problem.meet(random, &inside);
    problem.b[0] -= dot(&problem.b, &y) + 1.0;
    problem
}

/// The same with the first column and a ray.
pub fn unbounded(random: &mut Random) -> Problem {
    let (mut problem, inward) = (blank(random), random.size(0, 1) as f64);
    let ([s, _], mut ray) = (problem.pair(random, true, inward), random.vector(problem.c.len()));
    ray[0] = 1.0;
    problem.a.iter_mut().zip(s).for_each(|(row, s)| row[0] = -s - dot(&row[1..], &ray[1..]));
    let inside = problem.pair(random, true, 1.0);
    problem.meet(random, &inside);
    problem.c[0] -= dot(&problem.c, &ray) + 1.0;
    Problem { truth: Truth::Unbounded, ..problem }
}

/// A norm, or a matrix inequality, that ignores a direction along which the objective falls. The data are whole numbers.
pub fn null_direction(random: &mut Random) -> Problem {
    let n = random.size(2, 5);
    let mut whole =
        |most: usize| -> Vec<f64> { (0..n).map(|_| random.size(0, 2 * most) as f64 - most as f64).collect() };
    let mut ray = whole(3);
    ray[0] = 1.0;
    let mut with_slope = |slope: f64| {
        let mut row = whole(9);
        row[0] += slope - dot(&row, &ray);
        row
    };
    let (loose, c) = (with_slope(-2.0), with_slope(-3.0));
    let flat: Vec<Vec<f64>> = (0..n).map(|i| if i == 0 { vec![0.0; n] } else { with_slope(0.0) }).collect();
    let (cone, rows) = if random.number() > 0.0 {
        (Cone::SecondOrder(n), flat)
    } else {
        let entry = |(i, j, _): (usize, usize, f64)| {
            flat[i].iter().map(|value| f64::from(j == 0) * SQRT_2 * value).collect()
        };
        (Cone::Psd(n), triangle(n).map(entry).collect::<Vec<Vec<f64>>>())
    };
    let (a, b) = ([vec![loose], rows].concat(), [vec![5.0], cone.centre()].concat());
    Problem { cones: vec![Cone::Nonneg(1), cone], a, b, c, truth: Truth::Unbounded }
}

/// Bounds in tenths that add up to just what a further row demands, or to 0.1% less.
pub fn tight(random: &mut Random) -> Problem {
    let n = random.size(1, 10);
    let mut whole = |most: usize| -> Vec<f64> { (0..n).map(|_| random.size(1, most) as f64).collect() };
    let (tenths, weights, c) = (whole(30), whole(9), whole(9));
    let is_short = random.number() > 0.5;
    let demand = dot(&weights, &tenths) / if is_short { 9.99 } else { 10.0 };
    let bounds = (0..n).map(|i| (0..n).map(|j| f64::from(i == j)).collect());
    Problem {
        cones: vec![if random.number() > 0.0 { Cone::Zero(1) } else { Cone::Nonneg(1) }, Cone::Nonneg(n)],
        a: [weights.iter().map(|weight| -weight).collect()].into_iter().chain(bounds).collect(),
        b: [-demand].into_iter().chain(tenths.iter().map(|tenths| tenths / 10.0)).collect(),
        truth: if is_short { Truth::Infeasible } else { Truth::Optimum(dot(&c, &tenths) / 10.0) },
        c,
    }
}

/// With one more equation, which is a rounded combination of two others.
pub fn redundant(random: &mut Random) -> Problem {
    let mut problem = [strict, infeasible, unbounded][random.size(0, 2)](random);
    let other = problem.cones[0].length() - 1;
    let mixed = |a: f64, b: f64| 0.1 * a + 0.7 * b;
    problem.a.insert(0, problem.a[0].iter().zip(&problem.a[other]).map(|(&a, &b)| mixed(a, b)).collect());
    problem.b.insert(0, mixed(problem.b[0], problem.b[other]));
    problem.cones.insert(0, Cone::Zero(1));
    problem
}

/// With an equation that holds only what rounding leaves of (u + v) − u − v.
pub fn noisy(random: &mut Random) -> Problem {
    let mut problem = strict(random);
    let mut leftover = || {
        let (u, v) = (random.number() / 3.0, random.number() / 7.0);
        (u + v) - u - v
    };
    problem.a.insert(0, problem.c.iter().map(|_| leftover()).collect());
    problem.b.insert(0, 0.0);
    problem.cones.insert(0, Cone::Zero(1));
    problem
}
