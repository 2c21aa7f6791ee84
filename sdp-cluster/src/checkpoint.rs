//! Saving the iterate to a file, and resuming from one.
//!
//! The file is `MAGIC` and then 64-bit little-endian words: the version, the fingerprints of the problem as posed and of its
//! presolved stage, the numbers of the run and of the step, its two lengths, y, Z on the pattern, each block of X, and the XXH64 of all that.
//! Near the end of a run, the best earlier point stands before that sum in the same way, with its two errors for the lengths.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use sdp_model::internal::methods::*;
use sdp_model::{Block, Error, Monitor, Result, StandardForm};
use sdp_solvers::internal::{Snapshot, Start};
use xxhash_rust::xxh64::{Xxh64, xxh64};

const MAGIC: &[u8; 16] = b"sdp checkpoint\r\n";
const VERSION: u64 = 1;

#[derive(Default)]
pub struct Checkpoints {
    pub target: Option<PathBuf>,
    pub source: Option<PathBuf>,
    problem: u64,
    /// The checkpoint that was read, kept until the solve reaches the presolved problem that it belongs to.
    pending: Option<Checkpoint>,
    /// How many times `ipm` has started in this solve, and the number of its next iterate.
    runs: u64,
    step: u64,
    /// The best point of all runs on one presolved problem, with that problem's fingerprint. Each run knows only its own.
    best: Option<(u64, (Start, [f64; 2]))>,
}

struct Checkpoint {
    problem: u64,
    stage: u64,
    run: u64,
    step: u64,
    numbers: Vec<f64>,
}

impl Checkpoints {
    /// Fails now, before any long work, if the checkpoint can't be written or the file to resume from can't be used.
    pub fn prepare(&mut self, posed: &StandardForm) -> Result<()> {
        (self.pending, self.runs, self.step, self.best) = (None, 0, 0, None);
        if self.source.is_some() || self.target.is_some() {
            self.problem = fingerprint(posed, f64::to_bits);
        }
        if let Some(path) = self.source.take() {
            let checkpoint = Checkpoint::read(&path)?;
            if checkpoint.problem != self.problem {
                return Err(Error::setting(format!(
                    "{}: this checkpoint is of another problem",
                    path.display()
                )));
            }
            self.pending = Some(checkpoint);
        }
        let Some(path) = &self.target else { return Ok(()) };
        if let Some(other) = [path.clone(), draft_of(path)].iter().find(|path| is_other_file(path)) {
            return Err(Error::setting(format!(
                "{}: this is no checkpoint, so it won't be replaced by one",
                other.display()
            )));
        }
        File::create(draft_of(path))
            .and_then(|_| fs::remove_file(draft_of(path)))
            .map_err(|error| Error::io(path.display(), error))
    }

    pub fn resume(&mut self, form: &StandardForm, monitor: &mut Monitor<'_>) -> Option<Snapshot> {
        self.runs += 1;
        let found = self.pending.as_ref()?;
        let Some(snapshot) = (found.stage == stage_of(form)).then(|| unpack(&found.numbers, form)).flatten()
        else {
            let remark = if self.runs < found.run {
                "the checkpoint is of a later stage of the solve, so an earlier one is repeated"
            } else {
                self.pending = None;
                "presolve has gone another way than for the checkpoint, so the solve starts afresh"
            };
            monitor.log(format_args!("{remark}"));
            monitor.note(remark);
            return None;
        };
        monitor.note(format!("resumed after step {}", found.step));
        (self.runs, self.step, self.pending) = (found.run, found.step, None);
        Some(snapshot)
    }

    /// A file that can't be written is no reason to lose the solve.
    pub fn keep(&mut self, form: &StandardForm, snapshot: &dyn Fn() -> Snapshot, monitor: &mut Monitor<'_>) {
        // While earlier attempts are replayed, their iterates must not overwrite the checkpoint of a later one.
        let (Some(path), None) = (&self.target, &self.pending) else { return };
        let (stage, mut snapshot) = (stage_of(form), snapshot());
        if let Some((_, earlier)) = self.best.take().filter(|best| best.0 == stage) {
            snapshot.best = snapshot.best.filter(|own| own.1 <= earlier.1).or(Some(earlier));
        }
        self.best = snapshot.best.clone().map(|best| (stage, best));
        let checkpoint = Checkpoint {
            problem: self.problem,
            stage,
            run: self.runs,
            step: self.step,
            numbers: pack(snapshot),
        };
        if let Err(error) = checkpoint.write(path) {
            let remark = format!("a checkpoint could not be written to {}: {error}", path.display());
            monitor.log(format_args!("{remark}"));
            monitor.note(remark);
        }
        self.step += 1;
    }
}

impl Checkpoint {
    fn write(&self, path: &Path) -> io::Result<()> {
        let words = [VERSION, self.problem, self.stage, self.run, self.step]
            .into_iter()
            .chain(self.numbers.iter().map(|number| number.to_bits()));
        let mut bytes: Vec<u8> = MAGIC.iter().copied().chain(words.flat_map(u64::to_le_bytes)).collect();
        bytes.extend(xxh64(&bytes, 0).to_le_bytes());
        let mut draft = File::create(draft_of(path))?;
        draft.write_all(&bytes)?;
        draft.sync_all()?;
        fs::rename(draft_of(path), path)
    }

    fn read(path: &Path) -> Result<Self> {
        let bytes = fs::read(path).map_err(|error| Error::io(path.display(), error))?;
        let refusal = |cause: &str| Error::setting(format!("{}: {cause}", path.display()));
        let (words, rest) =
            bytes.strip_prefix(MAGIC).ok_or_else(|| refusal("this is not a checkpoint"))?.as_chunks::<8>();
        match words.iter().map(|&word| u64::from_le_bytes(word)).collect::<Vec<_>>()[..] {
            [version, ..] if version != VERSION => {
                Err(refusal(&format!("this checkpoint is of version {version}, and only {VERSION} is known")))
            }
            [_, problem, stage, run, step, ref numbers @ .., sum]
                if rest.is_empty() && sum == xxh64(&bytes[..bytes.len() - 8], 0) =>
            {
                Ok(Self {
                    problem,
                    stage,
                    run,
                    step,
                    numbers: numbers.iter().map(|&bits| f64::from_bits(bits)).collect(),
                })
            }
            _ => Err(refusal("this checkpoint is damaged or cut short")),
        }
    }
}

/// Whether the path holds a file that is neither a checkpoint nor a truncated one.
fn is_other_file(path: &Path) -> bool {
    let starts_otherwise = |file: File| {
        let mut start = Vec::new();
        file.take(MAGIC.len() as u64).read_to_end(&mut start).is_err() || !MAGIC.starts_with(&start)
    };
    path.metadata().is_ok_and(|metadata| !metadata.is_file()) || File::open(path).is_ok_and(starts_otherwise)
}

/// The temporary file. Its name is fixed, so that killed jobs leave at most one behind.
fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("partial")
}

fn pack(Snapshot { point, taken, best }: Snapshot) -> Vec<f64> {
    let mut numbers = Vec::new();
    for (Start { x, y, z }, figures) in [(point, taken)].into_iter().chain(best) {
        numbers.extend(figures.into_iter().chain(y).chain(z));
        for block in &x {
            let is_matrix = matches!(block, Block::Matrix(_));
            numbers.extend(places(block.order(), is_matrix).map(|(row, col)| block.get(row, col)));
        }
    }
    numbers
}

fn unpack(mut numbers: &[f64], form: &StandardForm) -> Option<Snapshot> {
    let (point, taken) = unpack_point(&mut numbers, form)?;
    let best = if numbers.is_empty() { None } else { Some(unpack_point(&mut numbers, form)?) };
    numbers.is_empty().then_some(Snapshot { point, taken, best })
}

fn unpack_point(numbers: &mut &[f64], form: &StandardForm) -> Option<(Start, [f64; 2])> {
    let [figures, y, z] =
        [2, form.rows(), form.cost().len()].map(|count| numbers.split_off(..count).map(Vec::from));
    let mut x = Vec::new();
    for &cone in form.cones() {
        let mut block = Block::zero(cone);
        for (row, col) in places(cone.order(), cone.is_matrix()) {
            block.add(row, col, *numbers.split_off_first()?);
        }
        x.push(block);
    }
    Some((Start { x, y: y?, z: z? }, figures?.try_into().ok()?))
}

/// A matrix's lower triangle by columns, or a vector's entries.
fn places(n: usize, is_matrix: bool) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |col| (col..if is_matrix { n } else { col + 1 }).map(move |row| (row, col)))
}

/// The fingerprint of a presolved problem. Presolve may round differently on another processor, so it ignores last digits and
/// negligible entries.
fn stage_of(form: &StandardForm) -> u64 {
    fingerprint(form, |value| (value.asinh() * 1e6).round() as i64 as u64)
}

fn fingerprint(form: &StandardForm, bits: fn(f64) -> u64) -> u64 {
    let mut hash = Xxh64::new(0);
    let mut add = |words: &[u64]| words.iter().for_each(|word| hash.update(&word.to_le_bytes()));
    for &cone in form.cones() {
        add(&[cone.label().1, cone.order() as u64]);
    }
    form.rhs().iter().for_each(|&value| add(&[bits(value + 0.0)]));
    let rows = (0..form.rows()).flat_map(|i| form.row_entries(i).map(move |entry| (i + 1, entry)));
    for (i, entry) in
        form.cost_entries().map(|entry| (0, entry)).chain(rows).filter(|(_, entry)| bits(entry.value) != 0)
    {
        add(&[i as u64, entry.block as u64, entry.row as u64, entry.col as u64, bits(entry.value)]);
    }
    hash.digest()
}
