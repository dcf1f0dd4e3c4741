//! H9CODE and MagicaVoxel files.

use bevy_space_model::dissection::{Block, BoxGrid};
use bevy_space_model::formats::{BoxModel, boxes_to_h9code, read_box_file};
use fastrand::Rng;

use crate::edits::{any_block, values};

const FIXTURE: &str = include_str!("fixtures/steps-v1.h9");

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<BoxModel, String> {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, bytes).unwrap();
    read_box_file(path).map_err(|error| error.to_string())
}

#[test]
fn h9code_loses_nothing() {
    let (mut rng, bounds) = (Rng::with_seed(9), Block::new([-3; 3], [5; 3]));
    let mut model = BoxModel::from(BoxGrid::new(bounds, 0).unwrap());
    (0..30).for_each(|_| _ = model.grid.set_block(any_block(&mut rng, bounds, 4), u32::MAX - rng.u32(..3)).unwrap());
    model.grid.insert_plane(1, 0).unwrap();
    model.colors.insert(u32::MAX, [1, 2, 3, 4]);
    let text = boxes_to_h9code(&model);
    let back = read("whole.h9", &text).unwrap();
    back.grid.validate().unwrap();
    assert_eq!((boxes_to_h9code(&back), values(&back.grid), back.colors), (text, values(&model.grid), model.colors));
}

#[test]
fn a_file_of_version_1_opens() {
    let model = read("steps.h9", FIXTURE).unwrap();
    assert_eq!((values(&model.grid), model.colors[&2]), (vec![1, 1, 2, 0], [200, 40, 40, 255]));
    assert_eq!(boxes_to_h9code(&model), FIXTURE.replace("\r\n", "\n"));
}

#[test]
fn a_damaged_h9code_file_is_refused_with_its_line() {
    let lines: Vec<_> = FIXTURE.lines().collect();
    let with_field = |line: usize, field: usize, value: &str| {
        let mut fields: Vec<_> = lines[line - 1].split(' ').collect();
        fields[field - 1] = value;
        FIXTURE.replace(lines[line - 1], &fields.join(" "))
    };
    for (text, want) in [
        (with_field(7, 14, "0"), "line 7: the box overlaps box 2"),
        (with_field(5, 13, "1"), "line 2: the boxes leave a gap in the bounds, at [1, 0, 0]"),
        (with_field(5, 13, "3"), "line 5: the box is empty, or reaches outside"),
        (with_field(6, 33, "9"), "line 6: field 33 has a dangling link to 9"),
        (with_field(6, 1, "1"), "line 6: the node id 1"),
        (with_field(3, 2, "99999999999"), "line 3: it declares 99999999999 boxes"),
        (with_field(2, 5, "2000000000"), "line 2: the bounds"),
        (with_field(1, 2, "2"), "line 1: it has version 2"),
    ] {
        let error = read("damaged.h9", text).unwrap_err();
        assert!(error.contains(want), "{error}");
    }
    (0..FIXTURE.trim_end().len()).for_each(|length| assert!(read("short.h9", &FIXTURE[..length]).is_err()));
}

#[cfg(feature = "vox")]
mod vox {
    use super::*;

    fn ints(numbers: &[i32]) -> Vec<u8> {
        numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
    }

    fn chunk(kind: &str, content: &[Vec<u8>]) -> Vec<u8> {
        [kind.into(), ints(&[content.concat().len() as i32, 0]), content.concat()].concat()
    }

    fn file(chunks: &[Vec<u8>]) -> Vec<u8> {
        [b"VOX ".into(), ints(&[200]), b"MAIN".into(), ints(&[0, chunks.concat().len() as i32]), chunks.concat()]
            .concat()
    }

    fn transform(id: i32, child: i32, frame: &[(&str, &str)]) -> Vec<u8> {
        let texts = frame
            .iter()
            .flat_map(|(key, value)| [key, value])
            .flat_map(|text| [ints(&[text.len() as i32]), text.as_bytes().into()]);
        chunk("nTRN", &[ints(&[id, 0, child, -1, 0, 1, frame.len() as i32]), texts.flatten().collect()])
    }

    /// A bar of three voxels along x, whose last has another colour.
    fn bar() -> Vec<u8> {
        [chunk("SIZE", &[ints(&[3, 1, 1])]), chunk("XYZI", &[ints(&[3]), vec![0, 0, 0, 1, 1, 0, 0, 1, 2, 0, 0, 216]])]
            .concat()
    }

    #[test]
    fn a_scene_places_and_turns_its_models() {
        let graph = [
            transform(0, 1, &[]),
            chunk("nGRP", &[ints(&[1, 0, 2, 2, 3])]),
            transform(2, 4, &[("_t", "100000 0 5")]),
            // A quarter turn about z, which takes x to y.
            transform(3, 4, &[("_r", "17")]),
            chunk("nSHP", &[ints(&[4, 0, 1, 0, 0])]),
        ];
        let model = read("scene.vox", file(&[bar(), graph.concat()])).unwrap();
        model.grid.validate().unwrap();
        let mut filled: Vec<_> = model
            .grid
            .boxes()
            .filter(|piece| piece.value() != 0)
            .map(|piece| (piece.block().low, piece.block().high, piece.value()))
            .collect();
        filled.sort();
        assert_eq!(
            filled,
            [
                ([-1, -1, 0], [0, 1, 1], 1),
                ([-1, 1, 0], [0, 2, 1], 216),
                ([99999, 0, 5], [100001, 1, 6], 1),
                ([100001, 0, 5], [100002, 1, 6], 216)
            ]
        );
        assert_eq!(model.colors.into_values().collect::<Vec<_>>(), [[255; 4], [238, 0, 0, 255]]);
    }

    #[test]
    fn a_damaged_file_is_refused_with_its_chunk() {
        let whole = file(&[bar()]);
        assert_eq!(values(&read("bar.vox", &whole).unwrap().grid), [1, 1, 216]);
        (0..whole.len()).for_each(|length| assert!(read("short.vox", &whole[..length]).is_err()));
        for (chunks, want) in [
            (vec![chunk("SIZE", &[ints(&[1 << 30, 1, 1])])], "SIZE at byte 20 declares the size"),
            (
                vec![chunk("SIZE", &[ints(&[1, 1, 1])]), chunk("XYZI", &[ints(&[i32::MAX])])],
                "XYZI at byte 44 is cut short",
            ),
            (vec![bar(), transform(0, 0, &[])], "goes round in a loop"),
            (vec![bar(), transform(0, 7, &[])], "names node 7"),
        ] {
            let error = read("damaged.vox", file(&chunks)).unwrap_err();
            assert!(error.contains(want), "{error}");
        }
    }
}
