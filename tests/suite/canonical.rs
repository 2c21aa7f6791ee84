//! Assumption 4.1, and what else the rows' factor is good for.

use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;
use sdp_dsl::{Block, Cone, Entry, SdpaFile, Settings, StandardForm};

use crate::support::{Random, close, sdpa};

/// The largest entry of the Gram matrix of the rows and the cost, less the identity.
pub fn distance_from_orthonormal(form: &StandardForm) -> f64 {
    let mut columns = std::collections::HashMap::new();
    let all: Vec<Vec<Entry>> = (0..form.rows())
        .map(|i| form.row_entries(i).collect())
        .chain([form.cost_entries().collect()])
        .collect();
    for entry in all.iter().flatten() {
        let next = columns.len();
        columns.entry((entry.block, entry.row, entry.col)).or_insert(next);
    }
    let mut dense = Mat::<f64>::zeros(all.len(), columns.len());
    for (i, entries) in all.iter().enumerate() {
        for e in entries {
            dense[(i, columns[&(e.block, e.row, e.col)])] =
                e.value * if e.row == e.col { 1.0 } else { 2f64.sqrt() };
        }
    }
    (&dense * dense.transpose() - Mat::<f64>::identity(all.len(), all.len())).norm_max()
}

/// Maximise ⟨C, X⟩ over the X that agree with the identity on these rows, and on the trace.
fn problem(cost: &Mat<f64>, rows: &[Mat<f64>]) -> SdpaFile {
    let n = cost.nrows();
    let all: Vec<Mat<f64>> =
        [cost.clone(), Mat::identity(n, n)].into_iter().chain(rows.iter().cloned()).collect();
    let rhs: Vec<String> = all[1..].iter().map(|a| a.diagonal().column_vector().sum().to_string()).collect();
    let mut text = format!("{}\n1\n{n}\n{}\n", rhs.len(), rhs.join(" "));
    for (k, a) in all.iter().enumerate() {
        (0..n).for_each(|j| {
            (0..=j).for_each(|i| text += &format!("{k} 1 {} {} {}\n", i + 1, j + 1, a[(i, j)]))
        });
    }
    sdpa(&text)
}

fn solve(file: &SdpaFile) -> f64 {
    let answer = file.solve(Backend::default(), Settings::default()).unwrap();
    assert_eq!(answer.status(), Status::Optimal);
    answer.objective()
}

#[test]
fn nearly_parallel_and_badly_scaled_rows_become_orthonormal() {
    let mut random = Random::new(1);
    for angle in [1.0, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10] {
        let base = random.symmetric(6);
        let rows: Vec<_> = (-4..4).map(|k| (&base + random.symmetric(6) * angle) * 100f64.powi(k)).collect();
        let canonical = problem(&random.symmetric(6), &rows).form().canonicalize().unwrap();
        assert_eq!(canonical.sparse().rows(), 9, "at {angle}");
        let distance = distance_from_orthonormal(canonical.orthonormal().unwrap().form());
        assert!(distance < 1e-10, "{distance} at {angle}");
    }
}

#[test]
fn nearly_parallel_rows_still_bind() {
    let mut random = Random::new(2);
    let (cost, a, b) = (random.symmetric(5), random.symmetric(5), random.symmetric(5));
    let plain = solve(&problem(&cost, &[a.clone(), b.clone()]));
    close(solve(&problem(&cost, &[a.clone(), &a + &b * 1e-7])), plain, 1e-6);
}

#[test]
fn dependent_rows_are_dropped() {
    let mut random = Random::new(3);
    let (cost, mut rows) = (random.symmetric(5), vec![random.symmetric(5), random.symmetric(5)]);
    let plain = solve(&problem(&cost, &rows));
    rows.extend([&rows[0] * 3.0 - &rows[1], &rows[1] * 1e-6, Mat::zeros(5, 5)]);
    let file = problem(&cost, &rows);
    let canonical = file.form().canonicalize().unwrap();
    assert_eq!((canonical.sparse().rows(), canonical.is_contradictory()), (3, false));
    close(solve(&file), plain, 1e-6);
}

#[test]
fn contradicting_rows_are_reported_with_a_certificate() {
    let file = sdpa("3\n1\n2\n1 1 3\n1 1 1 1 1\n2 1 2 2 1\n3 1 1 1 1\n3 1 2 2 1\n");
    assert!(file.form().canonicalize().unwrap().is_contradictory());
    let answer = file.solve(Backend::default(), Settings::default()).unwrap();
    assert_eq!((answer.status(), answer.iterations()), (Status::Infeasible, 0));
    answer.point().y().iter().zip([-1.0, -1.0, 1.0]).for_each(|(got, want)| close(*got, want, 1e-12));
}

#[test]
fn the_orthonormal_view_leads_back_to_the_same_optimum() {
    let mut random = Random::new(4);
    let file = problem(&random.symmetric(5), &[random.symmetric(5), random.symmetric(5)]);
    let canonical = file.form().canonicalize().unwrap();
    let view = canonical.orthonormal().unwrap();
    let answer = file.orthonormal().unwrap().solve(Backend::default(), Settings::default()).unwrap();
    close(-(view.scale() * -answer.objective() + view.offset()), solve(&file), 1e-6);

    let point = view.restore(answer.point().clone());
    let (Block::Matrix(z), Block::Matrix(slack)) = (&point.z()[0], &canonical.sparse().slack(point.y())[0])
    else {
        panic!()
    };
    assert!((z - slack).norm_max() < 1e-6);
}

#[test]
fn a_cost_in_the_span_of_the_rows_vanishes() {
    let view = problem(&(Mat::<f64>::identity(3, 3) * 2.0), &[])
        .form()
        .canonicalize()
        .unwrap()
        .orthonormal()
        .unwrap();
    assert_eq!((view.scale(), view.form().cost_entries().count()), (0.0, 0));
    close(view.offset(), -6.0, 1e-14);
}

#[test]
fn the_rows_fix_the_trace_or_not_and_points_project_onto_them() {
    let mut random = Random::new(5);
    let canonical = problem(&random.symmetric(4), &[random.symmetric(4)]).form().canonicalize().unwrap();
    close(canonical.constant_trace().unwrap().unwrap(), 4.0, 1e-12);
    let mut x = [Block::Matrix(random.symmetric(4))];
    canonical.project(&mut x).unwrap();
    assert!(canonical.sparse().residual(&x).iter().all(|residual| residual.abs() < 1e-13));

    let open = sdpa("1\n1\n2\n1\n0 1 1 2 1\n1 1 1 1 1\n");
    assert_eq!(open.form().canonicalize().unwrap().constant_trace().unwrap(), None);
}

#[test]
fn a_block_that_is_really_diagonal_splits() {
    let file = sdpa("1\n1\n4\n1\n0 1 1 3 1\n1 1 1 1 1\n1 1 2 2 1\n1 1 3 3 1\n1 1 4 4 1\n");
    assert_eq!(file.form().canonicalize().unwrap().sparse().cones(), [Cone::Psd(2), Cone::Nonneg(2)]);
    close(solve(&file), 1.0, 1e-6);
}
