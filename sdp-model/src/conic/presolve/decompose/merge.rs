//! Merging cliques. Two that overlap much cost more, in the rows between them, than their union does.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use sdp_linalg::sparse::CliqueTree;

use crate::conic::form::{Cone, StandardForm};

/// The work of one step of a method on a block of some order, which some number of rows touch.
pub type CliqueWork = fn(f64, f64) -> f64;

/// The `CliqueWork` of an interior-point method, in operations of a large matrix product: the block's own algebra, which is inefficient
/// for small blocks, and its share of assembling and factoring a sparse Schur matrix.
pub fn newton_work(order: f64, rows: f64) -> f64 {
    1e5 + 3000.0 * order.powi(2) + 12.0 * order.powi(3) + 200.0 * rows.powi(2) + 0.4 * rows.powi(3)
}

/// For each index of each matrix block, about how many rows touch it. A row that touches many indices counts little at each.
pub(super) fn loads(form: &StandardForm) -> Vec<Vec<f64>> {
    let mut shares = vec![0.0; form.cost.len()];
    for row in form.rows.iter() {
        let share = 1.0 / row.indices.len() as f64;
        row.indices.iter().for_each(|&index| shares[index as usize] += share);
    }
    let of_block = |(block, cone): (usize, &Cone)| {
        let mut loads = vec![0.0; if cone.is_matrix() { cone.order() } else { 0 }];
        for index in form.pattern.range(block).filter(|_| cone.is_matrix()) {
            let (i, j) = form.pattern.positions()[index].at();
            [i, j].into_iter().for_each(|end| loads[end] += 0.5 * shares[index]);
        }
        loads
    };
    form.cones().iter().enumerate().map(of_block).collect()
}

/// Cliques that have been merged. The one nearest the root stands for them.
#[derive(Clone, Copy)]
struct Union {
    order: f64,
    rows: f64,
    /// The union that it has joined, or itself.
    leader: usize,
}

struct Merging<'a> {
    tree: &'a CliqueTree,
    unions: Vec<Union>,
    work: CliqueWork,
}

/// The merged tree and its work. The merge that saves the largest share goes first, which keeps the unions alike in size.
pub(super) fn merged(tree: &CliqueTree, loads: &[f64], work: CliqueWork) -> (CliqueTree, f64) {
    let mut merging = Merging::new(tree, loads, work);
    // One merge can make a neighbouring one worthwhile, so this repeats until no merge saves work.
    loop {
        let mut queue: BinaryHeap<_> = (0..tree.cliques().len()).filter_map(|k| merging.offer(k)).collect();
        if queue.is_empty() {
            break;
        }
        while let Some(best) = queue.pop() {
            match merging.offer(best.1) {
                Some(now) if now >= best => merging.merge(best.1),
                now => queue.extend(now),
            }
        }
    }
    let has_joined: Vec<bool> =
        merging.unions.iter().enumerate().map(|(k, union)| union.leader != k).collect();
    let tree = tree.contracted(&has_joined);
    let total =
        Merging::new(&tree, loads, work).unions.iter().map(|union| work(union.order, union.rows)).sum();
    (tree, total)
}

fn overlap_rows(shared: usize) -> f64 {
    (shared * (shared + 1) / 2) as f64
}

impl<'a> Merging<'a> {
    fn new(tree: &'a CliqueTree, loads: &[f64], work: CliqueWork) -> Self {
        let mut unions: Vec<Union> = Vec::with_capacity(tree.cliques().len());
        for (leader, clique) in tree.cliques().iter().enumerate() {
            let (overlap, load) =
                (overlap_rows(clique.shared), clique.own().iter().map(|&i| loads[i]).sum::<f64>());
            unions.push(Union { order: clique.indices.len() as f64, rows: load + overlap, leader });
            clique.parent.into_iter().for_each(|parent| unions[parent].rows += overlap);
        }
        Self { tree, unions, work }
    }

    /// What a union and the one above it would be together.
    fn with_parent(&mut self, k: usize) -> Option<Union> {
        let (clique, own) = (&self.tree.cliques()[k], self.unions[k]);
        let mut leader = clique.parent.filter(|_| own.leader == k)?;
        while self.unions[leader].leader != leader {
            self.unions[leader].leader = self.unions[self.unions[leader].leader].leader;
            leader = self.unions[leader].leader;
        }
        let Union { order, rows, .. } = self.unions[leader];
        let order = order + own.order - clique.shared as f64;
        Some(Union { order, rows: rows + own.rows - 2.0 * overlap_rows(clique.shared), leader })
    }

    /// The priority of merging a union with its parent, if that saves work.
    fn offer(&mut self, k: usize) -> Option<(Reverse<u64>, usize)> {
        let (both, work) = (self.with_parent(k)?, self.work);
        let work = |union: Union| work(union.order, union.rows);
        let share = work(both) / (work(self.unions[k]) + work(self.unions[both.leader]));
        (share < 1.0).then_some((Reverse((1e3 * share) as u64), k))
    }

    fn merge(&mut self, k: usize) {
        if let Some(both) = self.with_parent(k) {
            (self.unions[both.leader], self.unions[k].leader) = (both, both.leader);
        }
    }
}
