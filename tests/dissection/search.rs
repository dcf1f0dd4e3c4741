//! Finding boxes by position.

use bevy_space_model::dissection::{Block, MAX_COORDINATE, Octgrid};

#[test]
fn boxes_that_only_touch_a_block_are_not_in_it_even_at_the_largest_coordinates() {
    let mut grid = Octgrid::new(Block::new([-MAX_COORDINATE; 2], [MAX_COORDINATE; 2]), 0).unwrap();
    for at in [-MAX_COORDINATE, MAX_COORDINATE - 2] {
        let tiles = [([at, at], 1), ([at + 1, at], 2), ([at, at + 1], 3), ([at + 1, at + 1], 4)];
        tiles.into_iter().for_each(|(tile, value)| _ = grid.set_at(tile, value).unwrap());
        for (tile, value) in tiles {
            let found: Vec<_> = grid.boxes_in(Block::unit(tile)).iter().map(|piece| piece.value()).collect();
            assert_eq!(found, [value]);
        }
    }
    grid.validate().unwrap();
    assert_eq!(grid.boxes_in(Block::new([i32::MIN; 2], [i32::MAX; 2])).len(), grid.box_count());
    for outside in [i32::MIN, -MAX_COORDINATE - 1, MAX_COORDINATE, i32::MAX - 1, i32::MAX] {
        assert_eq!(grid.get([outside, 0]), None);
    }
}
