//! The starting point: large multiples of the identity, sized by the data as in Toh, Todd and
//! Tütüncü's SDPT3.

use sdp_model::{Cone, StandardForm};

pub(super) struct Start {
    /// The multiple of the identity that each block of X starts at.
    pub x_sizes: Vec<f64>,
    /// Z on the pattern.
    pub z: Vec<f64>,
}

impl Start {
    pub fn new(form: &StandardForm) -> Self {
        let pattern = form.pattern();
        let largest_rhs = sdp_model::internal::largest(form.rhs().iter().copied());
        let cost_norm = pattern.norm(form.cost().iter().copied().enumerate());
        let (mut x_sizes, mut z) = (Vec::new(), vec![0.0; form.cost().len()]);
        for (block, &cone) in form.cones().iter().enumerate() {
            let n = cone.order() as f64;
            let spread = if cone.is_matrix() { n } else { n.sqrt() };
            x_sizes.push(crate::ipm::tune("X0", 1.0) * (spread * (1.0 + largest_rhs) / 2.0).max(10.0));
            let z_size = crate::ipm::tune("Z0", 1.0) * cost_norm.max(n.sqrt()).max(10.0);
            for index in pattern.range(block) {
                let (row, col) = pattern.positions()[index].at();
                if cone.identity_at(row, col) {
                    z[index] = z_size;
                }
            }
        }
        Self { x_sizes, z }
    }
}

/// ⟨X, Z⟩ / μ on the central path.
pub(super) fn degree(form: &StandardForm) -> f64 {
    let of = |&cone: &Cone| (0..cone.order()).filter(|&i| cone.identity_at(i, i)).count();
    form.cones().iter().map(of).sum::<usize>().max(1) as f64
}
