//! The cliques of a chordal pattern, in a tree: those that hold any one index are connected.
//!
//! Vandenberghe and Andersen, *Chordal graphs and semidefinite optimization*, has the theory.

use std::cmp::Reverse;

use super::{Position, SparseRows};
use crate::sort;

#[derive(Clone, Debug)]
pub struct Clique {
    /// First the separator, which it shares with its parent, ascending; then the indices that it owns.
    pub indices: Vec<usize>,
    pub shared: usize,
    pub parent: Option<usize>,
}

impl Clique {
    pub fn separator(&self) -> &[usize] {
        &self.indices[..self.shared]
    }

    pub fn own(&self) -> &[usize] {
        &self.indices[self.shared..]
    }
}

#[derive(Clone, Debug)]
pub struct CliqueTree {
    /// Each comes after its parent.
    cliques: Vec<Clique>,
    /// The clique that owns each index, and its place there.
    homes: Vec<(usize, usize)>,
}

/// A clique with its parent, before the tree is put in order.
#[derive(Default)]
struct Draft {
    separator: Vec<usize>,
    own: Vec<usize>,
    parent: Option<usize>,
}

impl CliqueTree {
    /// Those of the pattern that is filled in by eliminating the indices in `sequence`.
    pub fn new(positions: &[Position], sequence: &[usize]) -> Self {
        let (order, mut turns) = (sequence.len(), vec![0; sequence.len()]);
        sequence.iter().enumerate().for_each(|(turn, &index)| turns[index] = turn);
        let later = later_neighbours(positions, &turns);
        let (mut drafts, mut waiting) = (Vec::<Draft>::new(), vec![Vec::<usize>::new(); order]);
        let mut seen_at = vec![usize::MAX; order];
        for &index in sequence {
            // What is left of its column of the factor: its own neighbours, and those of its children.
            let children = std::mem::take(&mut waiting[index]);
            let inherited = children.iter().flat_map(|&child| drafts[child].separator.iter().copied());
            seen_at[index] = index;
            let is_new = |&other: &usize| std::mem::replace(&mut seen_at[other], index) != index;
            let rest: Vec<usize> =
                later.row(index).iter().map(|entry| entry.0).chain(inherited).filter(is_new).collect();

            let heir =
                children.iter().copied().find(|&child| drafts[child].separator.len() == rest.len() + 1);
            let home = heir.unwrap_or_else(|| {
                drafts.push(Draft::default());
                drafts.len() - 1
            });
            children
                .iter()
                .filter(|&&child| child != home)
                .for_each(|&child| drafts[child].parent = Some(home));
            if let Some(&next) = rest.iter().min_by_key(|&&other| turns[other]) {
                waiting[next].push(home);
            }
            drafts[home].own.push(index);
            drafts[home].separator = rest;
        }
        Self::arranged(order, drafts)
    }

    /// The tree in which each clique that `joins_parent` has done so.
    pub fn contracted(&self, joins_parent: &[bool]) -> Self {
        let (mut drafts, mut targets) = (Vec::<Draft>::new(), Vec::<usize>::new());
        for (clique, &joins) in self.cliques.iter().zip(joins_parent) {
            let parent = clique.parent.map(|parent| targets[parent]);
            let target = parent.filter(|_| joins).unwrap_or_else(|| {
                drafts.push(Draft { separator: clique.separator().to_vec(), own: Vec::new(), parent });
                drafts.len() - 1
            });
            drafts[target].own.extend(clique.own());
            targets.push(target);
        }
        Self::arranged(self.order(), drafts)
    }

    /// Lists the cliques depth first. One whose separator lies in a sibling's hangs below that
    /// sibling, so that an arrow is a chain, and no clique has more neighbours than it must.
    fn arranged(order: usize, mut drafts: Vec<Draft>) -> Self {
        drafts.iter_mut().for_each(|draft| draft.separator.sort_unstable());
        let key = |k: usize| (drafts[k].parent, Reverse(drafts[k].separator.len()), &drafts[k].separator);
        let by_family = sort::order(drafts.len(), &|a, b| key(a).cmp(&key(b)));
        let (mut children, mut stack) = (vec![Vec::new(); drafts.len()], Vec::new());
        let mut last_with: Vec<Option<usize>> = vec![None; order];
        for k in by_family {
            let Draft { separator, parent, .. } = &drafts[k];
            let covers = |&other: &usize| {
                drafts[other].parent == *parent
                    && separator.iter().all(|index| drafts[other].separator.binary_search(index).is_ok())
            };
            match separator.iter().filter_map(|&index| last_with[index]).find(covers).or(*parent) {
                Some(parent) => children[parent].push(k),
                None => stack.push((k, None)),
            }
            separator.iter().for_each(|&index| last_with[index] = Some(k));
        }

        let mut tree = Self { cliques: Vec::with_capacity(drafts.len()), homes: vec![(0, 0); order] };
        while let Some((k, parent)) = stack.pop() {
            let (Draft { separator, mut own, .. }, number) =
                (std::mem::take(&mut drafts[k]), tree.cliques.len());
            own.sort_unstable();
            own.iter()
                .enumerate()
                .for_each(|(place, &index)| tree.homes[index] = (number, separator.len() + place));
            tree.cliques.push(Clique { shared: separator.len(), indices: [separator, own].concat(), parent });
            stack.extend(children[k].iter().map(|&child| (child, Some(number))));
        }
        tree
    }

    pub fn order(&self) -> usize {
        self.homes.len()
    }

    /// Each comes after its parent.
    pub fn cliques(&self) -> &[Clique] {
        &self.cliques
    }

    /// The first clique that holds an index. The last of those of several indices is the first to hold them all, if any does.
    #[inline]
    pub fn home(&self, index: usize) -> usize {
        self.homes[index].0
    }

    /// Where an index stands in a clique that holds it.
    #[inline]
    pub fn place(&self, clique: usize, index: usize) -> usize {
        match self.homes[index] {
            (home, place) if home == clique => place,
            _ => self.cliques[clique].separator().partition_point(|&other| other < index),
        }
    }

    /// A clique's parent, and where its separator stands there.
    pub fn in_parent(&self, clique: usize) -> Option<(usize, Vec<usize>)> {
        let parent = self.cliques[clique].parent?;
        Some((
            parent,
            self.cliques[clique].separator().iter().map(|&index| self.place(parent, index)).collect(),
        ))
    }
}

/// For each index, its neighbours whose turn comes later.
fn later_neighbours(positions: &[Position], turns: &[usize]) -> SparseRows {
    let edges = positions.iter().map(|at| at.at()).filter(|(i, j)| i != j);
    let edges = edges.map(|(i, j)| if turns[i] < turns[j] { (i, j) } else { (j, i) });
    let mut starts = vec![0; turns.len() + 1];
    edges.clone().for_each(|(earlier, _)| starts[earlier] += 1);
    super::counts_to_starts(&mut starts);
    let (mut next, mut indices) = (starts.clone(), vec![0; starts[turns.len()]]);
    for (earlier, later) in edges {
        indices[next[earlier]] = later as u32;
        next[earlier] += 1;
    }
    let ones = vec![1.0; indices.len()];
    SparseRows::from_unsorted(turns.len(), starts, indices, ones)
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::sparse::Ordering;
    use crate::vector::scattered;

    pub fn tree_of(order: usize, has: impl Fn(usize, usize) -> bool) -> (Vec<Position>, CliqueTree) {
        let lower = (0..order).flat_map(|j| (j..order).map(move |i| (i, j)));
        let positions: Vec<Position> = lower
            .filter(|&(i, j)| i == j || has(i, j))
            .map(|(i, j)| Position { row: i as u32, col: j as u32 })
            .collect();
        let tree = CliqueTree::new(
            &positions,
            &Ordering::within(order, &positions, f64::INFINITY).unwrap().sequence,
        );
        (positions, tree)
    }

    #[test]
    fn cliques_cover_the_pattern_and_share_only_with_their_parents() {
        for seed in 0..20 {
            let (positions, fine) =
                tree_of(40, |i, j| scattered((seed * 1600 + 40 * i + j) as u64).abs() < 0.04);
            let coarse =
                fine.contracted(&(0..fine.cliques.len()).map(|k| (k + seed) % 3 == 0).collect::<Vec<_>>());
            for tree in [fine, coarse] {
                assert_eq!(tree.cliques.iter().map(|clique| clique.own().len()).sum::<usize>(), 40);
                for (i, j) in positions.iter().map(|at| at.at()) {
                    let k = tree.home(i).max(tree.home(j));
                    assert_eq!([i, j].map(|index| tree.cliques[k].indices[tree.place(k, index)]), [i, j]);
                }
                for (k, clique) in tree.cliques.iter().enumerate().filter(|(_, clique)| clique.shared > 0) {
                    let (parent, places) = tree.in_parent(k).unwrap();
                    assert!(parent < k);
                    assert!(
                        places
                            .iter()
                            .map(|&place| &tree.cliques[parent].indices[place])
                            .eq(clique.separator())
                    );
                }
            }
        }
    }

    #[test]
    fn a_band_and_an_arrow_are_chains() {
        for (_, tree) in [tree_of(30, |i, j| i - j <= 3), tree_of(30, |_, j| j < 3)] {
            // The order may take the last few indices as one.
            assert!(
                tree.cliques.len() >= 24 && tree.cliques[1..].iter().all(|clique| clique.indices.len() == 4)
            );
            assert!(
                (0..27).all(|k| tree.cliques.iter().filter(|clique| clique.parent == Some(k)).count() <= 2)
            );
        }
    }
}
