//! Equilibration: the scaling under which most entries of A, b and C are near 1.
//!
//! A bound that zero satisfies, such as x ≤ 1e9, is a *ceiling*. It may be inactive however large it is. So it doesn't enlarge the
//! units of its unknowns, and only its slack takes its size.

use sdp_linalg::magnitudes::{Magnitudes, Three};
use sdp_linalg::sparse::{SparseRow, SparseRows, Users};
use sdp_linalg::vector::largest;

use super::Units;
use crate::conic::check::Reading;
use crate::conic::form::{Axes, Place, StandardForm};
use crate::conic::presolve::Edition;

/// Units within this many bits of each other are left equal. That keeps structure such as a fixed trace, and a method's start central.
const ALIKE: f64 = 8.0;

/// The same for the check, outside matrices. More would let it excuse a miss in a small unknown.
const ALIKE_TO_THE_CHECK: f64 = 3.0;

/// To save time, the fit samples about this many entries of a long row, but at least the second number for each unit.
const OF_EACH_ROW: usize = 8;
const OF_EACH_UNIT: u8 = 4;

/// An entry below this share of the largest in its row may be rounding noise. It gets a small weight in the fit.
const ROUNDING: f64 = 1e-14;
const WEIGHT_OF_ROUNDING: f64 = 1e-3;

/// The two units of a power cone with an exponent this near 0 or 1 are drawn together with this weight, unless a short row holds the minor one.
const LOPSIDED: f32 = 0.15;
const WEIGHT_OF_A_TIE: f64 = 0.01;

impl Units {
    /// The units in which answers are judged, and those that a method gets first.
    pub fn by_data(axes: &Axes, reading: Reading, edition: Edition) -> [Self; 2] {
        if is_tame(axes) {
            return [Self::same(axes), Self::same(axes)];
        }
        let data = Data::new(axes, reading);
        let exponents = data.fit(edition);
        let (mut bits, objective) = (exponents[..axes.count()].to_vec(), -exponents[exponents.len() - 1]);
        let mut capped = bits.clone();
        if edition == Edition::Latest {
            data.cap(&mut capped, &exponents[axes.count()..]);
        }
        let is_capped = capped != bits;
        data.make_room(&mut bits, objective);
        if is_capped {
            data.make_room(&mut capped, objective)
        } else {
            capped.copy_from_slice(&bits)
        }
        [(bits, ALIKE_TO_THE_CHECK), (capped, ALIKE)]
            .map(|(bits, alike)| Self::levelled(axes, bits, objective, alike))
    }

    /// The fitted units, with those that are `alike` to their median replaced by it.
    fn levelled(axes: &Axes, mut bits: Vec<f64>, objective: f64, alike: f64) -> Self {
        let mut sorted = bits.clone();
        let middle = if bits.is_empty() {
            0.0
        } else {
            *sorted.select_nth_unstable_by(bits.len() / 2, f64::total_cmp).1
        };
        let unless_within = |most: f64, bits: f64| if bits.abs() <= most { 0.0 } else { bits };
        let common = unless_within(alike, middle);
        for (block, cone) in axes.form.cones().iter().enumerate() {
            let together = if cone.is_linear() { 1 } else { usize::MAX };
            let alike = if cone.is_matrix() { ALIKE } else { alike };
            for own in bits[axes.range(block)].chunks_mut(together) {
                if own.iter().all(|bits| (bits - middle).abs() <= alike) {
                    own.fill(common);
                }
            }
        }
        let has_cost = axes.form.cost.iter().any(|&cost| cost != 0.0);
        Self::rounded(&bits, if has_cost { common + unless_within(ALIKE, objective - middle) } else { 0.0 })
    }
}

/// Whether most entries of each row, of b and of C are near 1, and none is far above. The fit would then change nothing.
fn is_tame(axes: &Axes) -> bool {
    const NEAR: f64 = 32.0;
    let form = &axes.form;
    // Powers and logarithms bring constants of 1 with them, which would hide that the user's own constants are small.
    let has_ones = axes.is_turned.contains(&true) || form.asymmetric_cone().is_some();
    if has_ones
        && form.rhs.iter().chain(&form.cost).any(|&value| value != 0.0 && value.abs() < 1.0 / NEAR.powi(2))
    {
        return false;
    }
    let is_tame = |values: &[f64]| {
        let count = |least: f64| values.iter().filter(|value| value.abs() > least).count();
        count(NEAR) == 0 && (2 * count(1.0 / NEAR) > count(0.0) || count(0.0) == 0)
    };
    let mut sizes = vec![0.0_f64; form.cost.len()];
    form.rows
        .iter()
        .flat_map(|row| row.iter())
        .for_each(|(index, value)| sizes[index] = sizes[index].max(value.abs()));
    let is_faint =
        |(index, &size): (usize, &f64)| size > 0.0 && size.max(form.cost[index].abs()) < 1.0 / NEAR.powi(3);
    form.rows.iter().map(|row| row.values).chain([&form.rhs[..], &form.cost]).all(is_tame)
        && !sizes.iter().enumerate().any(is_faint)
}

struct Data<'a> {
    form: &'a StandardForm,
    count: usize,
    places: Vec<Place>,
    /// For each row that is a ceiling, the position of its slack.
    slacks: Vec<Option<usize>>,
    /// The entries of C that are ceilings.
    is_ceiling: Vec<bool>,
}

impl<'a> Data<'a> {
    fn new(axes: &'a Axes, reading: Reading) -> Self {
        let (form, places, users) = (&axes.form, axes.places(), Users::new(&axes.form.rows));
        // A fixed diagonal entry of a matrix, as the 1 in [t, x; x, 1], is no bound.
        let can_be_fixed = |index: usize| {
            let block = form.pattern.block_of(index);
            !form.cones()[block].is_matrix() && !axes.is_turned[block]
        };
        let slack_of = |i: usize| {
            let (row, rhs) = (form.rows.row(i), form.rhs[i]);
            let is_slack = |&(index, value): &(usize, f64)| {
                places[index].is_signed
                    && users.count(index) == 1
                    && form.cost[index] == 0.0
                    && value * rhs > 0.0
            };
            let slack = row.iter().rfind(is_slack)?.0;
            (reading == Reading::Primal && (row.indices.len() > 1 || can_be_fixed(slack))).then_some(slack)
        };
        let is_ceiling = |index: usize| {
            reading == Reading::Dual
                && places[index].is_signed
                && form.cost[index] > 0.0
                && (users.count(index) > 0 || can_be_fixed(index))
        };
        Self {
            form,
            count: axes.count(),
            slacks: (0..form.rows()).map(slack_of).collect(),
            is_ceiling: (0..places.len()).map(is_ceiling).collect(),
            places,
        }
    }

    /// The exponents of the units, of the rows' factors, and last of the objective's factor.
    fn fit(&self, edition: Edition) -> Vec<f64> {
        let Self { form, count, places, slacks, is_ceiling } = self;
        let (m, mut seen) = (form.rows(), vec![0_u8; *count]);
        let mut magnitudes = Magnitudes::new(count + m + 1);
        // Thousands of numbers that are noise must not outvote a few that are not. So the `count` of them share one small weight.
        let is_noise = |value: f64, most: f64| value.abs() < ROUNDING * most;
        let weight = |value: f64, most: f64, count: usize| match edition {
            _ if !is_noise(value, most) => 1.0,
            Edition::OfCheckpoints => WEIGHT_OF_ROUNDING,
            Edition::Latest => WEIGHT_OF_ROUNDING / count as f64,
        };
        let (mut chosen, mut own_weights) = (Vec::<(usize, f64)>::new(), vec![0.0; *count]);
        let (mut cost, mut lines) = (SparseRows::new(form.cost.len()), vec![0_u32; *count]);
        cost.push(form.cost.iter().copied().enumerate().filter(|entry| entry.1 != 0.0));
        for (i, row) in form.rows.iter().chain(cost.iter()).enumerate() {
            if i == m {
                seen.fill(0);
            }
            self.choose(row, &mut seen, &mut chosen);
            if edition == Edition::Latest {
                self.as_norms(row, &mut lines, &mut chosen);
            }
            let is_ceiling = |index: usize| i == m && is_ceiling[index];
            let most = largest(chosen.iter().filter(|entry| !is_ceiling(entry.0)).map(|entry| entry.1));
            let noisy = chosen.iter().filter(|entry| is_noise(entry.1, most)).count();
            for &(index, value) in &chosen {
                let (weight, [a, b]) = (
                    weight(value, most, noisy) / chosen.len() as f64,
                    places[index].ends.map(|k| k as usize),
                );
                own_weights[a] += weight * f64::from(a == b);
                let share = if a == b { 1.0 } else { f64::from(places[index].share) };
                let powers = Three::new([(count + i, 1.0), (a, share), (b, 1.0 - share)]);
                magnitudes.push(value, weight, is_ceiling(index), powers);
            }
        }

        let constants = (0..m).filter(|&i| form.rhs[i] != 0.0 && !form.rows.row(i).indices.is_empty());
        let size = |i: usize| form.rhs[i] / largest(form.rows.row(i).values.iter().copied());
        let most = largest(constants.clone().filter(|&i| slacks[i].is_none()).map(size));
        let noisy = constants.clone().filter(|&i| is_noise(size(i), most)).count();
        for i in constants {
            magnitudes.push(
                form.rhs[i],
                weight(size(i), most, noisy),
                slacks[i].is_some(),
                Three::new([(count + i, 1.0)]),
            );
        }
        let has_floor = if is_ceiling.contains(&true) {
            form.cost.iter().zip(is_ceiling).any(|(&cost, is_ceiling)| cost != 0.0 && !is_ceiling)
        } else {
            most > 0.0
        };
        if edition == Edition::Latest {
            // With an exponent near 0 or 1, one unit of a power cone would move a hundred bits to move the third entry by one.
            let is_loose = |place: &&Place| {
                let mut ends = place.ends.into_iter().zip([place.share, 1.0 - place.share]);
                place.ends[0] != place.ends[1]
                    && ends
                        .any(|(k, share)| share < LOPSIDED && own_weights[k as usize] < 5.0 * WEIGHT_OF_A_TIE)
            };
            for [a, b] in places.iter().filter(is_loose).map(|place| place.ends.map(|k| k as usize)) {
                magnitudes.push(1.0, WEIGHT_OF_A_TIE, false, Three::new([(a, 1.0), (b, -1.0)]));
                magnitudes.push(1.0, WEIGHT_OF_A_TIE, false, Three::new([(a, -1.0), (b, 1.0)]));
            }
        }
        magnitudes.exponents(!has_floor)
    }

    /// Samples the entries of a row for the fit.
    fn choose(&self, row: SparseRow<'_>, seen: &mut [u8], chosen: &mut Vec<(usize, f64)>) {
        let entries = row.iter();
        let (stride, most) =
            (entries.clone().count() / OF_EACH_ROW + 1, largest(entries.clone().map(|entry| entry.1)));
        let (mut countdown, mut lacks_most) = (0, true);
        chosen.clear();
        for (index, value) in entries.clone() {
            let [a, b] = self.places[index].ends.map(|k| k as usize);
            let is_most = lacks_most && value.abs() == most;
            if countdown == 0 || is_most || seen[a].min(seen[b]) < OF_EACH_UNIT {
                chosen.push((index, value));
                (seen[a], seen[b]) = (seen[a].saturating_add(1), seen[b].saturating_add(1));
            }
            (countdown, lacks_most) =
                (if countdown == 0 { stride } else { countdown } - 1, lacks_most && !is_most);
        }
    }

    /// Multiplies each `chosen` entry off a matrix's diagonal by √k, where k such entries of the `row` share its line. Together they act
    /// like one of that size. Taken singly, the dense layers of a network would each get a hundred times the unit of the last.
    fn as_norms(&self, row: SparseRow<'_>, lines: &mut [u32], chosen: &mut [(usize, f64)]) {
        /// A shorter line changes the units by less than is ever levelled out.
        const LONG: u32 = 8;
        let ends = |index: usize| Some(self.places[index].ends.map(|k| k as usize)).filter(|[a, b]| a != b);
        let in_matrices =
            || row.iter().filter(|&(index, _)| self.form.pattern.positions()[index].multiplicity() > 1.0);
        if row.indices.len() < LONG as usize {
            return;
        }
        in_matrices().filter_map(|entry| ends(entry.0)).flatten().for_each(|k| lines[k] += 1);
        for (index, value) in chosen {
            let count = ends(*index).map_or(0, |[a, b]| lines[a].max(lines[b]));
            *value *= if count >= LONG { f64::from(count).sqrt() } else { 1.0 };
        }
        in_matrices().filter_map(|entry| ends(entry.0)).flatten().for_each(|k| lines[k] = 0);
    }

    /// Lowers the unit of each linear entry whose column would dwarf the others in some row. The fit centres a column's logarithms, so
    /// with the powers of 0.001 it would put half of them far above 1. `rows` has the exponents of the rows' factors.
    fn cap(&self, bits: &mut [f64], rows: &[f64]) {
        let Self { form, places, .. } = self;
        let mut peaks = vec![0.0_f64; places.len()];
        for (row, bits) in form.rows.iter().zip(rows) {
            let factor = bits.exp2();
            row.iter().for_each(|(index, value)| peaks[index] = peaks[index].max(factor * value.abs()));
        }
        let linear = (0..form.cones().len()).filter(|&block| form.cones()[block].is_linear());
        for index in linear.flat_map(|block| form.pattern.range(block)) {
            let own = &mut bits[places[index].ends[0] as usize];
            *own = own.min(ALIKE - peaks[index].log2());
        }
    }

    /// Adjusts the units so that each row can reach its constant: through its slack if it is a ceiling, and else through its largest
    /// entry.
    fn make_room(&self, bits: &mut [f64], objective: f64) {
        let Self { form, places, .. } = self;
        for index in (0..places.len()).filter(|&index| self.is_ceiling[index]) {
            let own = &mut bits[places[index].ends[0] as usize];
            *own = own.min(objective - form.cost[index].log2());
        }
        let mut units: Vec<f64> = bits.iter().map(|bits| (bits / 2.0).exp2()).collect();
        for ((row, rhs), slack) in
            form.rows.iter().zip(&form.rhs).zip(&self.slacks).filter(|row| *row.0.1 != 0.0)
        {
            let size = |(index, value): (usize, f64)| {
                let [a, b] = places[index].ends.map(|k| units[k as usize]);
                let share = f64::from(places[index].share);
                let unit = if share == 0.5 { a * b } else { b * b * (a / b).powf(2.0 * share) };
                (index, value.abs() * unit)
            };
            let entries = row.iter().map(size);
            let total: f64 = entries.clone().map(|entry| entry.1).sum();
            let taker = entries
                .filter(|entry| slack.is_none_or(|slack| slack == entry.0))
                .max_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((index, size)) = taker.filter(|_| rhs.abs() > 4.0 * total) {
                let ([a, b], growth) = (places[index].ends.map(|k| k as usize), rhs.abs() / size);
                for k in [a, b].into_iter().skip(usize::from(a == b)) {
                    bits[k] += growth.log2();
                    units[k] *= growth.sqrt();
                }
            }
        }
    }
}
