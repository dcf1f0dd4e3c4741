//! 2D shapes from SVG and GeoJSON files.

use std::path::Path;

use bevy_space_model::formats::{OutlineFile, read_outline_file};
use bevy_space_model::plane::{Outline2d, PlaneModel};
use glam::{Affine2, vec2};

const LEVEL: &str = "tests/outlines/fixtures/level.svg";
const FIELDS: &str = "tests/outlines/fixtures/fields.geojson";

fn model(outline: &Outline2d) -> PlaneModel<()> {
    let mut model = PlaneModel::default();
    model.insert((), outline.clone(), Affine2::IDENTITY).unwrap();
    model
}

fn area(outline: &Outline2d) -> f64 {
    model(outline).area(()).unwrap()
}

fn holds(outline: &Outline2d, x: f32, y: f32) -> bool {
    !model(outline).shapes_at(vec2(x, y)).is_empty()
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<OutlineFile, String> {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, bytes).unwrap();
    read_outline_file(path).map_err(|error| error.to_string())
}

#[test]
fn an_svg_gives_what_it_paints_from_the_middle_of_its_page() {
    let OutlineFile { whole, parts, .. } = read_outline_file(LEVEL).unwrap();
    assert_eq!(parts.keys().collect::<Vec<_>>(), ["café", "clipped", "frame", "rail", "slab"]);
    assert_eq!(["frame", "slab", "rail", "clipped"].map(|name| area(&parts[name])), [1200.0, 1600.0, 160.0, 200.0]);
    let disc = area(&parts["café"]);
    assert!((disc / (256.0 * std::f64::consts::PI) - 1.0).abs() < 0.004, "{disc}");
    assert!((area(&whole) - disc - 3960.0).abs() < 0.01);
    assert!(holds(&whole, -95.0, 45.0) && !holds(&whole, -80.0, 30.0) && holds(&whole, -80.0, -30.0));
}

#[test]
fn geojson_keeps_its_holes_and_lines() {
    let OutlineFile { whole, parts, .. } = read_outline_file(FIELDS).unwrap();
    assert_eq!(parts.keys().collect::<Vec<_>>(), ["2", "Prés", "pond"]);
    assert_eq!([&parts["pond"], &parts["Prés"], &whole].map(area), [12.0, 3.0, 14.0]);
    assert_eq!(parts["2"].fill(), None);
    assert!(holds(&whole, 11.0, 0.0) && !holds(&whole, 11.5, 0.5) && !holds(&whole, 2.0, 2.0));
}

#[test]
fn files_read_alike_however_they_were_saved() {
    for (path, name) in [(LEVEL, "nivel é.SVG"), (FIELDS, "prés.GeoJSON")] {
        let (clean, text) =
            (read_outline_file(path).unwrap(), std::fs::read_to_string(path).unwrap().replace('\n', "\r\n"));
        let wide: Vec<_> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [format!("\u{feff}{text}").into_bytes(), wide, text.chars().map(|letter| letter as u8).collect()] {
            assert_eq!(read(name, bytes).as_ref(), Ok(&clean));
        }
    }
}

#[test]
fn what_cannot_be_read_is_named_and_not_left_out() {
    let svg = |body: &str| format!("<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'>\n{body}</svg>");
    let cases = [
        ("bad.svg", svg("<text>Exit</text>"), "line 2: <text> has no outline"),
        ("bad.svg", svg("<path d='M0 0 L5 0 L5 5 L x'/>"), "unusable path data"),
        ("bad.svg", svg("<polygon points='0,0 5,0 5,5 1'/>"), "pairs of numbers"),
        ("bad.svg", svg("<rect width='1,5' height='2'/>"), "unusable width"),
        ("bad.svg", svg("<rect width='1' height='2' transform='spin(3)'/>"), "unusable transform"),
        ("bad.svg", svg(""), "paints no shape"),
        ("bad.svg", svg(&"<g>".repeat(5000)), "nested"),
        ("bad.svg", svg("<rect"), "well-formed"),
        ("bad.geojson", r#"{"type": "Polygon", "coordinates": [[[0, 0], [1"#.into(), "well-formed"),
        ("bad.geojson", r#"{"type": "FeatureCollection", "features": []}"#.into(), "no geometry"),
        ("bad.geojson", String::new(), "empty"),
    ];
    for (name, text, cause) in cases {
        let error = read(name, &text).unwrap_err();
        assert!(error.contains(name) && error.contains(cause), "{error}");
    }
}

#[test]
fn what_paints_nothing_is_no_wall_and_no_fault() {
    let svg = |body: &str| {
        format!("<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'>{body}<rect width='2' height='3'/></svg>")
    };
    for body in [
        "<rect width='9' height='9' opacity='0'/><g style='opacity: 0'><text>x</text></g>",
        "<rect width='9' height='9' fill='transparent' stroke='red' stroke-opacity='0'/>",
        "<linearGradient id='g'><stop stop-opacity='0'/><stop offset='1' stop-opacity='0'/></linearGradient><rect width='9' height='9' fill='url(#g)'/>",
        "<switch><foreignObject requiredExtensions='urn:x' width='1' height='1'/><g/></switch>",
        "<text> <tspan/></text><text fill='none'>x</text><defs><text id='a'>x</text></defs><flowRoot><flowPara/></flowRoot>",
        "<path d='M.5 1 H1.5' stroke='red' vector-effect='non-scaling-stroke'/>",
    ] {
        assert_eq!(read("blank.svg", svg(body)).map(|file| area(&file.whole)), Ok(6.0), "{body}");
    }
    for (body, cause) in [
        ("<use href='#gone'/>", "\"#gone\", which is not in this file"),
        ("<g id='a'><use href='#a'/></g>", "within what it uses"),
        ("<defs><text id='a'>x</text></defs><use href='#a'/>", "<text> has no outline"),
        ("<flowRoot><flowPara>x</flowPara></flowRoot>", "<flowRoot> has no outline"),
        (
            "<path d='M0 1 H2' stroke='red' transform='scale(3)' style='vector-effect: non-scaling-stroke'/>",
            "non-scaling",
        ),
    ] {
        assert!(read("blank.svg", svg(body)).unwrap_err().contains(cause), "{body}");
    }
}

#[test]
fn a_map_in_utm_metres_with_an_empty_ring_can_be_brought_near_zero() {
    let ring = "[[450000, 5400000], [450300, 5400000], [450300, 5400100.25], [450000, 5400000]]";
    let file =
        read("utm.geojson", format!(r#"{{"type": "MultiPolygon", "coordinates": [[{ring}, []], [[]]]}}"#)).unwrap();
    assert_eq!(file.whole.paths()[0][0], glam::dvec2(450_000.0, 5_400_000.0));
    let near = file.near_zero();
    assert_eq!(
        (near.origin, area(&near.whole), area(&near.parts["0"])),
        (glam::dvec2(450_200.0, 5_400_100.0), 15_037.5, 15_037.5)
    );
}
