//! Values, links and the number of boxes, through edits.

use std::array::from_fn;

use bevy_space_model::dissection::{Block, BoxEdge, BoxGrid, Dissection, DissectionError, Octgrid};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::solid::{Solid, SolidModel};
use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

use crate::common::seeds;

fn voxels<const D: usize>(block: Block<D>) -> Vec<[i32; D]> {
    let side = |axis: usize| block.high[axis] - block.low[axis];
    (0..block.volume() as i32)
        .map(|index| from_fn(|axis| block.low[axis] + index / (0..axis).map(side).product::<i32>() % side(axis)))
        .collect()
}

pub fn values<const D: usize>(grid: &Dissection<D>) -> Vec<u32> {
    voxels(grid.bounds()).into_iter().map(|at| grid.get(at).unwrap()).collect()
}

pub fn any_block<const D: usize>(rng: &mut Rng, bounds: Block<D>, most: i32) -> Block<D> {
    let low: [i32; D] = from_fn(|axis| rng.i32(bounds.low[axis]..bounds.high[axis]));
    Block::new(low, low.map(|low| low + rng.i32(1..=most))).intersection(&bounds)
}

fn check_links<const D: usize>(grid: &Dissection<D>, place: &str) {
    grid.validate().unwrap_or_else(|error| panic!("{place}: {error}"));
    let blocks: Vec<_> = grid.boxes().map(|piece| piece.block()).collect();
    for piece in grid.boxes() {
        let own = piece.block();
        for edge in BoxEdge::<D>::all() {
            let line = |block: &Block<D>| -> [i32; D] {
                from_fn(|axis| {
                    if axis == edge.axis() {
                        0
                    } else if edge.is_high(axis) {
                        block.high[axis]
                    } else {
                        block.low[axis]
                    }
                })
            };
            let start = |block: &Block<D>| block.low[edge.axis()];
            let in_line = || blocks.iter().copied().filter(|other| line(other) == line(&own));
            let want = [
                in_line().filter(|other| start(other) < start(&own)).max_by_key(start),
                in_line().filter(|other| start(other) > start(&own)).min_by_key(start),
            ];
            assert_eq!(
                piece.links(edge).map(|link| link.map(|other| other.block())),
                want,
                "{place}: {own} along {edge:?}"
            );
        }
        let shares_side = |other: &&Block<D>| {
            let common = own.intersection(other);
            (0..D).all(|axis| common.low[axis] <= common.high[axis])
                && (0..D).filter(|&axis| common.low[axis] == common.high[axis]).count() == 1
        };
        assert_eq!(piece.neighbors().len(), blocks.iter().filter(shares_side).count(), "{place}: {own}");
    }
}

fn edit_at_random<const D: usize>(seed: u64, side: i32) {
    let (mut rng, bounds) = (Rng::with_seed(seed), Block::new([-2; D], [side - 2; D]));
    let (mut grid, all) = (Dissection::new(bounds, 0).unwrap(), voxels(bounds));
    for step in 0..60 {
        let (block, axis, value) = (any_block(&mut rng, bounds, 3), rng.usize(..D), rng.u32(..3));
        let (before, mut want, own) = (grid.clone(), values(&grid), grid.box_at(block.low).unwrap());
        let mut paint = |block: Block<D>, value: &dyn Fn([i32; D]) -> u32| {
            voxels(block)
                .into_iter()
                .for_each(|at| want[all.iter().position(|&other| other == at).unwrap()] = value(at));
        };
        let (at, other) = (own.block().high[axis], own.neighbors().first().map(|other| other.block()));
        let shifted = |mut voxel: [i32; D], to: i32| {
            voxel[axis] = to;
            before.get(voxel).unwrap_or(0)
        };
        let layer = |from: i32, to: i32| {
            Block::new(
                from_fn(|own| if own == axis { from } else { -2 }),
                from_fn(|own| if own == axis { to } else { side - 2 }),
            )
        };
        let result = match rng.u8(..10) {
            0 => grid.split(block.low, axis, at - 1),
            1 => grid
                .merge(block.low, other.unwrap_or(block).low)
                .inspect(|()| paint(other.unwrap(), &|_| before.get(block.low).unwrap())),
            2 => grid.insert_plane(axis, block.low[axis]),
            3 => grid
                .move_plane(axis, at, at + 1)
                .inspect(|()| paint(layer(at, at + 1), &|voxel| shifted(voxel, at - 1))),
            4 => grid.delete_plane(axis, at).inspect(|()| {
                before
                    .boxes()
                    .filter(|piece| piece.block().low[axis] == at)
                    .for_each(|piece| paint(piece.block(), &|voxel| shifted(voxel, at - 1)));
            }),
            5 => {
                grid.simplify();
                assert!(grid.box_count() <= before.box_count());
                Ok(())
            }
            _ => grid.set_block(block, value).map(|_| paint(block, &|_| value)),
        };
        let place = format!("{D}D, seed {seed}, step {step}");
        assert_eq!(values(&grid), want, "{place}");
        assert!(result.is_ok() || grid.link_changes() == before.link_changes(), "{place}");
        check_links(&grid, &place);
    }
}

#[test]
fn links_and_values_stay_right_through_edits() {
    for seed in seeds(12) {
        edit_at_random::<2>(seed, 12);
        edit_at_random::<3>(seed, 6);
    }
}

fn full_grid(size: [i32; 3]) -> BoxGrid {
    let mut grid = BoxGrid::new(Block::new([0; 3], size), 1).unwrap();
    (0..3).for_each(|axis| (1..size[axis]).for_each(|at| grid.insert_plane(axis, at).unwrap()));
    grid
}

#[test]
fn a_full_grid_has_as_many_links_as_the_paper_says() {
    for [k, l, m] in [[2, 2, 2], [3, 4, 5], [7, 2, 4]] {
        let grid = full_grid([k, l, m]);
        let ends =
            grid.boxes().flat_map(|piece| BoxEdge::all().flat_map(move |edge| piece.links(edge))).flatten().count();
        let [k, l, m] = [k - 2, l - 2, m - 2];
        assert_eq!(ends as i32, 12 * 8 + 16 * 4 * (k + l + m) + 20 * 2 * (k * l + l * m + m * k) + 24 * k * l * m);
    }
}

#[test]
fn a_merge_writes_as_many_links_in_a_large_grid_as_in_a_small_one() {
    let writes = [5, 20].map(|side| {
        let mut grid = full_grid([side; 3]);
        let before = grid.link_changes();
        assert_eq!(grid.merge([1, 1, 1], [2, 2, 1]), Err(DissectionError::NotABox));
        assert_eq!(grid.merge([1, 1, 1], [3, 1, 1]), Err(DissectionError::NotABox));
        grid.merge([2, 2, 2], [1, 2, 2]).unwrap();
        grid.link_changes() - before
    });
    assert!(writes[0] == writes[1] && writes[0] <= 48, "{writes:?}");
}

#[test]
fn the_number_of_boxes_does_not_creep_up() {
    for seed in seeds(2) {
        let (mut rng, bounds) = (Rng::with_seed(seed), Block::new([0; 3], [20; 3]));
        let hill = |[x, y, z]: [i32; 3]| u32::from(y < 6 + x / 5 + z / 7);
        let mut grid = BoxGrid::from_dense(bounds, &voxels(bounds).into_iter().map(hill).collect::<Vec<_>>()).unwrap();
        let first = grid.box_count();
        for round in 0..6 {
            let dug: Vec<_> = (0..40).map(|_| any_block(&mut rng, bounds, 3)).collect();
            dug.iter().for_each(|&block| _ = grid.set_block(block, rng.u32(..3)).unwrap());
            let fresh = BoxGrid::from_dense(bounds, &values(&grid)).unwrap().box_count();
            assert!(
                grid.box_count() * 4 <= fresh * 5,
                "seed {seed}, round {round}: {} against {fresh}",
                grid.box_count()
            );
            dug.into_iter().flat_map(voxels).for_each(|at| _ = grid.set_at(at, hill(at)).unwrap());
            assert!(
                grid.box_count() * 2 <= first * 3,
                "seed {seed}, round {round}: {} against {first}",
                grid.box_count()
            );
        }
    }
}

#[test]
fn the_filled_boxes_are_one_closed_solid_however_it_is_turned() {
    for seed in seeds(4) {
        let (mut rng, bounds) = (Rng::with_seed(seed), Block::new([-6, 10, -3], [6, 20, 4]));
        let mut grid = BoxGrid::new(bounds, 1).unwrap();
        (0..40).for_each(|_| _ = grid.set_block(any_block(&mut rng, bounds, 4), rng.u32(..3)).unwrap());
        let filled: Vec<_> = voxels(bounds).into_iter().filter(|&at| grid.get(at) != Some(0)).collect();
        let is_open = |at: [i32; 3], side: usize| {
            grid.get(from_fn(|axis| at[axis] + i32::from(axis == side / 2) * [-1, 1][side % 2]))
                .is_none_or(|value| value == 0)
        };
        let area = filled.iter().map(|&at| (0..6).filter(|&side| is_open(at, side)).count()).sum::<usize>();
        let solid = grid.to_solid();
        assert_eq!(
            solid.triangles().map(|(_, [a, b, c])| (b - a).cross(c - a).length() / 2.0).sum::<f32>(),
            area as f32
        );
        let mesh: TriangleMesh = solid.to_triangle_mesh().unwrap();
        assert!(Solid::new(&mesh).is_solid());
        let mut model = SolidModel::default();
        model.insert(0, solid, Affine3A::from_quat(Quat::from_scaled_axis(Vec3::new(0.3, 0.7, 1.1)))).unwrap();
        assert!((model.volume(0).unwrap() - filled.len() as f64).abs() < 1e-2);
    }
}

#[test]
fn bad_bounds_and_blocks_are_refused() {
    assert_eq!(Octgrid::new(Block::new([0, 0], [0, 5]), 0).err(), Some(DissectionError::BadBounds));
    assert_eq!(Octgrid::new(Block::new([i32::MIN; 2], [i32::MAX; 2]), 0).err(), Some(DissectionError::BadBounds));
    assert!(matches!(
        Octgrid::from_dense(Block::new([0, 0], [2, 2]), &[1u8; 3]),
        Err(DissectionError::WrongLength { expected: 4, .. })
    ));
    let mut grid = Octgrid::new(Block::new([0, 0], [4, 4]), 7).unwrap();
    assert_eq!(
        [grid.set_at([4, 0], 1), grid.set_at([i32::MAX, 0], 1)],
        [Err(DissectionError::Outside), Err(DissectionError::Outside)]
    );
    assert_eq!(grid.split([0, 0], 2, 1), Err(DissectionError::Outside));
    assert_eq!(grid.insert_plane(0, i32::MIN), Err(DissectionError::Outside));
    assert_eq!((grid.box_count(), grid.extruded().unwrap().layer(0).unwrap().get([3, 3])), (1, Some(7)));
}
