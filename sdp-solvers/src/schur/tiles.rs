//! The spots of a block, grouped in small squares. Computing a whole square at once lets its entries share their loads.

use sdp_linalg::real::{Pack, Real};
use sdp_linalg::sparse::Position;

/// The side of a tile. Its sums fill half of the widest registers.
pub(super) const SIDE: usize = 4;

/// With fewer of its spots wanted, those are quicker one by one.
const WORTH_A_TILE: usize = 5;

/// One vector for each lane, at `SIDE` consecutive indices.
pub(super) type Run<T> = [Pack<T>; SIDE];

#[derive(Default)]
pub(super) struct Tiles {
    /// The spots, tile after tile, and ascending within each.
    members: Vec<(u32, Position)>,
    ends: Vec<u32>,
    /// For each tile that has `WORTH_A_TILE` spots, the number of the spot that completes that count, ascending.
    thresholds: Vec<u32>,
}

fn tile_of(spot: Position) -> (usize, usize) {
    (spot.at().0 / SIDE, spot.at().1 / SIDE)
}

impl Tiles {
    pub fn new(spots: &[Position]) -> Self {
        let mut members: Vec<(u32, Position)> = (0..).zip(spots.iter().copied()).collect();
        members.sort_unstable_by_key(|&(spot, at)| (tile_of(at), spot));
        let (mut ends, mut thresholds) = (Vec::new(), Vec::new());
        for tile in members.chunk_by(|a, b| tile_of(a.1) == tile_of(b.1)) {
            ends.push(ends.last().unwrap_or(&0) + tile.len() as u32);
            thresholds.extend(tile.get(WORTH_A_TILE - 1).map(|member| member.0));
        }
        thresholds.sort_unstable();
        Self { members, ends, thresholds }
    }

    /// How many tiles are computed whole when that many of the first spots are `wanted`.
    pub fn whole(&self, wanted: usize) -> usize {
        self.thresholds.partition_point(|&spot| (spot as usize) < wanted)
    }

    /// Adds the `layers` to the `images` of the first spots.
    #[inline(always)]
    pub fn add<T: Real, const STEP: usize>(&self, layers: Layers<'_, T>, images: &mut [Pack<T>]) {
        let mut first = 0;
        for &end in &self.ends {
            let members = &self.members[std::mem::replace(&mut first, end as usize)..end as usize];
            let wanted = |member: &&(u32, Position)| (member.0 as usize) < images.len();
            let members = &members[..members.iter().take_while(wanted).count()];
            if members.len() < WORTH_A_TILE {
                for &(spot, at) in members {
                    layers.add_to(&mut images[spot as usize], layers.at(at));
                }
                continue;
            }
            let sums = layers.in_tile::<STEP>(members[0].1);
            for &(spot, at) in members {
                layers.add_to(&mut images[spot as usize], sums[at.at().0 % SIDE][at.at().1 % SIDE]);
            }
        }
    }
}

/// Some terms of Σ lₖ rₖᵀ + rₖ lₖᵀ in each lane.
#[derive(Clone, Copy)]
pub(super) struct Layers<'a, T: Real> {
    /// The lₖ and the rₖ, by run and then by k.
    pub outer: [&'a [Run<T>]; 2],
    pub depth: usize,
    pub are_first: bool,
}

impl<'a, T: Real> Layers<'a, T> {
    #[inline(always)]
    pub fn add_to(self, image: &mut Pack<T>, sum: Pack<T>) {
        *image = if self.are_first { sum } else { image.plus(sum) };
    }

    /// The runs that meet in a spot's tile, for lₖ rₖᵀ and for its mirror image.
    #[inline(always)]
    fn runs(self, spot: Position) -> [[&'a [Run<T>]; 2]; 2] {
        let ([left, right], (row, col)) = (self.outer, tile_of(spot));
        let (down, across) = (row * self.depth, col * self.depth);
        [
            [&left[down..][..self.depth], &right[across..][..self.depth]],
            [&right[down..][..self.depth], &left[across..][..self.depth]],
        ]
    }

    #[inline(always)]
    pub fn at(self, spot: Position) -> Pack<T> {
        let ([[a, b], [c, d]], p, q) = (self.runs(spot), spot.at().0 % SIDE, spot.at().1 % SIDE);
        let (mut entry, mut mirror) = (Pack::default(), Pack::default());
        for k in 0..self.depth {
            entry = entry.plus_product(a[k][p], b[k][q]);
            mirror = mirror.plus_product(c[k][p], d[k][q]);
        }
        entry.plus(mirror)
    }

    /// The whole tile of a `spot`. It goes by squares of side `STEP`, which are to stay in registers.
    #[inline(always)]
    fn in_tile<const STEP: usize>(self, spot: Position) -> [Run<T>; SIDE] {
        let mut tile = [Run::default(); SIDE];
        for square in 0..(SIDE / STEP).pow(2) {
            let (top, leftmost) = (square * STEP / SIDE * STEP, square * STEP % SIDE);
            let mut sums = [[Pack::<T>::default(); STEP]; STEP];
            for [down, across] in self.runs(spot) {
                for (a, b) in down.iter().zip(across) {
                    for i in 0..STEP {
                        for j in 0..STEP {
                            sums[i][j] = sums[i][j].plus_product(a[top + i], b[leftmost + j]);
                        }
                    }
                }
            }
            for i in 0..STEP {
                tile[top + i][leftmost..leftmost + STEP].copy_from_slice(&sums[i]);
            }
        }
        tile
    }
}
