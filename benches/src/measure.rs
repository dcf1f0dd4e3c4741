//! Timing, and the lines that are printed.

use std::fmt;
use std::hint::black_box;
use std::sync::Mutex;
use std::time::Instant;

/// The rows of the closing tables.
static RATIOS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static GROWTHS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static SIZES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// The median and the worst of some runs, in seconds.
#[derive(Clone, Copy)]
pub struct Timing {
    pub median: f64,
    pub worst: f64,
}

impl Timing {
    pub fn of(mut seconds: Vec<f64>) -> Self {
        seconds.sort_by(f64::total_cmp);
        Self { median: seconds[seconds.len() / 2], worst: seconds[seconds.len() - 1] }
    }

    /// The time of each of `count` things that one run did.
    pub fn per(self, count: usize) -> Self {
        Self { median: self.median / count as f64, worst: self.worst / count as f64 }
    }
}

impl fmt::Display for Timing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, worst] = [self.median, self.worst].map(|seconds| {
            let units = [(1.0, "s"), (1e3, "ms"), (1e6, "µs")];
            let (scale, unit) = units.into_iter().find(|unit| seconds * unit.0 >= 1.0).unwrap_or((1e9, "ns"));
            format!("{:.2} {unit}", seconds * scale)
        });
        write!(formatter, "{median} (worst {worst})")
    }
}

/// Times `runs` calls of each of some rivals. They take turns of `turn` calls, so that a slow spell
/// of the machine falls on all, while each still finds its data in the cache. Each call gets its
/// number, from 0.
pub fn race<const N: usize>(runs: usize, turn: usize, rivals: [&mut dyn FnMut(usize); N]) -> [Timing; N] {
    race_unevenly(runs, turn, [1; N], rivals)
}

/// As [`race`], with `factors` times as many calls of each, for rivals of very different speed.
pub fn race_unevenly<const N: usize>(
    runs: usize,
    turn: usize,
    factors: [usize; N],
    mut rivals: [&mut dyn FnMut(usize); N],
) -> [Timing; N] {
    let mut seconds = [(); N].map(|()| Vec::new());
    for first in (0..runs).step_by(turn) {
        for ((rival, seconds), factor) in rivals.iter_mut().zip(&mut seconds).zip(factors) {
            for run in factor * first..factor * runs.min(first + turn) {
                let start = Instant::now();
                rival(run);
                seconds.push(start.elapsed().as_secs_f64());
            }
        }
    }
    seconds.map(Timing::of)
}

/// Times `runs` calls of one function.
pub fn time<T>(runs: usize, mut run: impl FnMut(usize) -> T) -> Timing {
    race(runs, runs, [&mut |index| drop(black_box(run(index)))])[0]
}

/// Prints both times, and the peer's over ours.
pub fn ratio(scene: &str, ours: Timing, peer: &str, theirs: Timing) {
    println!("{scene}: ours {ours}, {peer} {theirs}");
    let ratio = theirs.median / ours.median;
    println!("ratio {scene} {peer} {ratio:.2}");
    RATIOS.lock().unwrap().push(format!("| {scene} | {ours} | {peer}: {theirs} | {ratio:.2} |"));
}

/// Prints all figures so far, as tables.
pub fn print_tables() {
    for (header, rows) in [
        ("| Scene | Ours | Peer | Ratio |\n|---|---|---|---|", &RATIOS),
        ("| Scene | First | Second | Growth |\n|---|---|---|---|", &GROWTHS),
        ("| Scene | Memory |\n|---|---|", &SIZES),
    ] {
        let rows = rows.lock().unwrap();
        if !rows.is_empty() {
            println!("\n{header}\n{}", rows.join("\n"));
        }
    }
}

/// Prints two of our own times, and the second over the first.
pub fn growth(scene: &str, [(first_name, first), (second_name, second)]: [(&str, Timing); 2]) {
    println!("{scene}: {first_name} {first}, {second_name} {second}");
    let growth = second.median / first.median;
    println!("growth {scene} {growth:.3}");
    GROWTHS
        .lock()
        .unwrap()
        .push(format!("| {scene} | {first_name}: {first} | {second_name}: {second} | {growth:.3} |"));
}

/// Prints a size.
pub fn memory(scene: &str, size: String) {
    println!("memory {scene} {size}");
    SIZES.lock().unwrap().push(format!("| {scene} | {size} |"));
}

/// Fails unless two sets of answers agree but for the close calls that `f32` peers can get wrong.
#[track_caller]
pub fn assert_agree(what: &str, differing: usize, all: usize) {
    println!("agreement {what}: {differing} of {all} differ");
    assert!(all > 0 && differing * 100 <= all, "{what}: {differing} of {all} answers differ");
}
