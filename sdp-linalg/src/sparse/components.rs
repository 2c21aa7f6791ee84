//! Connected components, by union and find.

pub struct Components {
    parent: Vec<u32>,
    count: usize,
}

impl Components {
    pub fn new(count: usize) -> Self {
        Self { parent: (0..count as u32).collect(), count }
    }

    /// The number of components.
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    fn root(&mut self, mut node: usize) -> usize {
        while self.parent[node] as usize != node {
            self.parent[node] = self.parent[self.parent[node] as usize];
            node = self.parent[node] as usize;
        }
        node
    }

    #[inline]
    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.parent[a.max(b)] = a.min(b) as u32;
        self.count -= usize::from(a != b);
    }

    #[inline]
    pub fn are_joined(&mut self, a: usize, b: usize) -> bool {
        self.root(a) == self.root(b)
    }

    /// The components of two or more nodes, and the nodes that stand alone. Every list ascends.
    pub fn into_groups(mut self) -> (Vec<Vec<usize>>, Vec<usize>) {
        let count = self.parent.len();
        let mut group_of: Vec<Option<u32>> = vec![None; count];
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for node in 0..count {
            let root = self.root(node);
            if root != node {
                let group = *group_of[root].get_or_insert_with(|| {
                    groups.push(vec![root]);
                    groups.len() as u32 - 1
                });
                groups[group as usize].push(node);
                group_of[node] = Some(group);
            }
        }
        (groups, (0..count).filter(|&node| group_of[node].is_none()).collect())
    }
}
