//! How far apart the nodes of a graph can be.

use super::symmetric_rows;

/// A lower bound on the largest diameter of any component, by two breadth-first searches. It is usually exact.
pub fn diameter(order: usize, edges: &[[u32; 2]]) -> usize {
    let (starts, neighbours, _) = symmetric_rows(order, edges.iter().copied().enumerate());
    // The last node that a breadth-first search reaches, and its distance.
    let farthest = |from: usize, is_seen: &mut [bool]| {
        let (mut queue, mut done) = (vec![(from, 0)], 0);
        is_seen[from] = true;
        while let Some(&(node, distance)) = queue.get(done) {
            for &next in &neighbours[starts[node]..starts[node + 1]] {
                if !std::mem::replace(&mut is_seen[next as usize], true) {
                    queue.push((next as usize, distance + 1));
                }
            }
            done += 1;
        }
        queue[done - 1]
    };
    let (mut outward, mut back, mut longest) = (vec![false; order], vec![false; order], 0);
    for node in 0..order {
        if !outward[node] {
            longest = longest.max(farthest(farthest(node, &mut outward).0, &mut back).1);
        }
    }
    longest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_component_counts() {
        let triangle = [[0, 1], [1, 2], [2, 0], [1, 1]];
        let path_from_its_middle = [[3, 4], [3, 5], [4, 6], [5, 7]];
        assert_eq!(diameter(4, &triangle), 1);
        assert_eq!(diameter(9, &[triangle, path_from_its_middle].concat()), 4);
    }
}
