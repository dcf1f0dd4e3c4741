//! Dissections: a merge among few and many boxes, and an edit beside merging the world again.

use bevy::math::IVec3;
use bevy_space_model::dissection::{Block, BoxGrid};
use fastrand::Rng;

use crate::measure::{growth, race, ratio, time};

const SIDE: usize = 128;

fn height(x: usize, z: usize) -> usize {
    (64.0 + 24.0 * (x as f32 * 0.06).sin() * (z as f32 * 0.045).cos()) as usize
}

/// The usual greedy merge: grow each box along x, then y, then z. Gives the number of filled boxes.
fn greedy(values: &[u8]) -> usize {
    let (mut left, mut count) = (values.to_vec(), 0);
    for start in 0..left.len() {
        let (value, [x, y, z]) = (left[start], [start % SIDE, start / SIDE % SIDE, start / SIDE / SIDE]);
        if value != 0 {
            let width = left[start..start + SIDE - x].iter().take_while(|&&other| other == value).count();
            let row = |dy: usize, dz: usize| start + (dy + dz * SIDE) * SIDE..start + (dy + dz * SIDE) * SIDE + width;
            let fits = |dy: usize, dz: usize| left[row(dy, dz)].iter().all(|&other| other == value);
            let rows = (0..SIDE - y).take_while(|&dy| fits(dy, 0)).count();
            let layers = (0..SIDE - z).take_while(|&dz| (0..rows).all(|dy| fits(dy, dz))).count();
            (0..rows * layers).for_each(|index| left[row(index % rows, index / rows)].fill(0));
            count += 1;
        }
    }
    count
}

/// Hills of grass, earth and stone, in which one voxel at the surface is dug or built.
fn edit() {
    let value = |index: usize| {
        [0, 1, 2, 2, 2, 3][(height(index % SIDE, index / SIDE / SIDE)).saturating_sub(index / SIDE % SIDE).min(5)]
    };
    let (values, mut grid, mut rng): (Vec<u8>, _, _) =
        ((0..SIDE.pow(3)).map(value).collect(), BoxGrid::default(), Rng::with_seed(12));
    let built = time(1, |_| grid = BoxGrid::from_dense(Block::new([0; 3], [SIDE as i32; 3]), &values).unwrap());
    let filled = grid.boxes().filter(|piece| piece.value() != 0).count();
    assert!(filled <= greedy(&values));
    println!("voxels-build: {filled} filled boxes in {built}; greedy merging gives {}", greedy(&values));
    let mut ours = |_| {
        for _ in 0..50 {
            let (x, z, builds) = (rng.usize(..SIDE), rng.usize(..SIDE), rng.bool());
            grid.set_at([x, height(x, z) - usize::from(!builds), z].map(|at| at as i32), u32::from(builds)).unwrap();
        }
    };
    let [ours, theirs] = race(21, 3, [&mut ours, &mut |_| _ = std::hint::black_box(greedy(&values))]);
    ratio("voxels-edit", ours.per(50), "greedy", theirs);
}

/// Inner boxes of a full grid are merged in pairs, a row at a time.
fn merge() {
    let mut grids = [10, 100].map(|side| {
        let mut grid = BoxGrid::new(Block::new([0; 3], [side; 3]), 1).unwrap();
        (0..3).for_each(|axis| (1..side).for_each(|at| grid.insert_plane(axis, at).unwrap()));
        (side, grid.link_changes(), grid)
    });
    let mut rivals = grids.each_mut().map(|(side, _, grid)| {
        move |run: usize| {
            let at = IVec3::new(run as i32 % 4 * 2, run as i32 / 4 % 8, run as i32 / 32) + (*side / 2 - 4);
            grid.merge(at, at + IVec3::X).unwrap();
        }
    });
    let [small, large] = race(256, 32, rivals.each_mut().map(|rival| rival as _));
    let [few, many] = grids.map(|(_, before, grid)| (grid.link_changes() - before) as f64 / 256.0);
    println!("voxels-merge: {few} link changes among 1,000 boxes, and {many} among 1,000,000");
    growth("voxels-merge", [("among 1,000 boxes", small), ("among 1,000,000", large)]);
}

pub fn run() {
    edit();
    merge();
}
