//! Scales, sheets, sections and strokes of `plot`.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, dvec2, dvec3};

use crate::ordinary_files::{CUBE, QUADS, obj};
use crate::{file, run};

fn plot(name: &str, model: &str, flags: &[&str]) -> Result<String, String> {
    let output = file(&format!("{name}.svg"), "");
    run("plot", &file(&format!("drawn {name}"), model), &[&["-o", output.to_str().unwrap()], flags].concat())?;
    Ok(std::fs::read_to_string(output).unwrap())
}

/// The strokes of one layer, or of all.
fn strokes(svg: &str, layer: &str) -> Vec<Vec<DVec2>> {
    let layers = svg.split("<g id=\"").skip(1).filter(|text| text.starts_with(layer));
    let paths = layers.flat_map(|text| text.split(" d=\"").skip(1)).map(|rest| rest.split('"').next().unwrap());
    let point = |text: &str| text.split_once(' ').map(|(x, y)| dvec2(x.parse().unwrap(), y.parse().unwrap())).unwrap();
    paths.flat_map(|path| path.split('M').skip(1)).map(|stroke| stroke.split('L').map(point).collect()).collect()
}

fn length(stroke: &[DVec2]) -> f64 {
    stroke.windows(2).map(|ends| ends[0].distance(ends[1])).sum()
}

fn ink(svg: &str, layer: &str) -> f64 {
    strokes(svg, layer).iter().map(|stroke| length(stroke)).sum()
}

fn block(size: DVec3, low: DVec3) -> String {
    obj(&CUBE.map(|corner| low + corner * size), &QUADS)
}

/// A ring round z, whose tube has `bumps` of that height.
fn ring(around: usize, across: usize, bumps: f64) -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let knots = || (0..around).flat_map(|i| (0..across).map(move |j| (i, j)));
    let point = |(i, j): (usize, usize)| {
        let tube = DVec2::from_angle(j as f64 * TAU / across as f64) * (10.0 + bumps * rng.f64());
        (DVec2::from_angle(i as f64 * TAU / around as f64) * (30.0 + tube.x)).extend(tube.y)
    };
    let index = |i: usize, j: usize| i % around * across + j % across;
    let quads = knots().map(|(i, j)| [index(i, j), index(i + 1, j), index(i + 1, j + 1), index(i, j + 1)]);
    obj(&knots().map(point).collect::<Vec<_>>(), &quads.collect::<Vec<_>>())
}

#[test]
fn a_stated_scale_is_kept_far_from_zero_or_names_the_paper_that_would_do() {
    for low in [DVec3::ZERO, dvec3(450_000.0, 5_400_000.1, 300.0)] {
        let plate = block(dvec3(80.0, 30.3, 5.0), low);
        assert!(
            (ink(&plot("plate.obj", &plate, &["--view", "front", "--scale", "1:2"]).unwrap(), "") - 110.3).abs() < 0.01
        );
        let error = plot("plate.obj", &plate, &["--view", "front", "--scale", "5:1"]).unwrap_err();
        assert!(error.contains("420 by 172 mm") && error.contains("A3 would do"), "{error}");
        plot("plate.obj", &plate, &["--view", "front", "--scale", "5:1", "--paper", "a3"]).unwrap();
        assert!(
            plot("plate.obj", &plate, &["--scale", "1", "--projection", "perspective"])
                .unwrap_err()
                .contains("no scale")
        );
    }
}

#[test]
fn a_sheet_has_its_views_in_line_and_at_one_scale() {
    for (flag, top_is_over) in [("--sheet", true), ("--sheet=first-angle", false)] {
        let svg = plot("brick.obj", &block(dvec3(60.0, 20.0, 40.0), DVec3::ONE), &[flag, "--scale", "1:1"]).unwrap();
        let bounds =
            |stroke: &Vec<DVec2>| [DVec2::min, DVec2::max].map(|pick| stroke.iter().copied().reduce(pick).unwrap());
        let outlines: Vec<_> = strokes(&svg, "silhouette").iter().map(bounds).collect();
        let [front, top, side] = [dvec2(60.0, 20.0), dvec2(60.0, 40.0), dvec2(40.0, 20.0)]
            .map(|size| outlines.iter().find(|[low, high]| (high - low).abs_diff_eq(size, 0.01)).unwrap()[0]);
        assert!(
            outlines.len() == 4 && front.x == top.x && front.y == side.y && side.x > front.x + 60.0,
            "{outlines:?}"
        );
        assert_eq!(top.y < front.y, top_is_over);
    }
}

#[test]
fn a_section_is_outlined_once_and_hatched() {
    // The plane runs through a loop of the ring's own edges, and then between two.
    for (place, half_width) in [("z", 10.0), ("z=6", 8.0)] {
        let svg = plot(
            "ring.obj",
            &ring(96, 48, 0.0),
            &["--view", "front", "--section", place, "--scale", "1", "--hatch", "1"],
        )
        .unwrap();
        let area = TAU * 30.0 * 2.0 * half_width;
        assert!((ink(&svg, "hatching") / area - 1.0).abs() < 0.01, "{place}: {}", ink(&svg, "hatching"));
        let loops = if half_width == 10.0 { 2.0 } else { 4.0 };
        assert!(((ink(&svg, "") - ink(&svg, "hatching")) / (loops * TAU * 30.0) - 1.0).abs() < 0.01, "{place}");
    }
    assert!(plot("ring.obj", &ring(9, 9, 0.0), &["--section", "z=11"]).unwrap_err().contains("misses the model"));
}

#[test]
fn dashes_are_strokes() {
    let cube = block(DVec3::splat(50.0), DVec3::ZERO);
    let [dashed, whole] =
        [&[][..], &["--dasharray"]].map(|more| plot("cube.obj", &cube, &[&["--hidden"], more].concat()).unwrap());
    assert!(
        !dashed.contains("dasharray") && strokes(&dashed, "hidden").iter().all(|dash| (length(dash) - 1.5).abs() < 0.1)
    );
    assert!(whole.contains("dasharray") && (ink(&dashed, "hidden") / ink(&whole, "hidden") - 5.0 / 9.0).abs() < 0.01);
}

#[test]
fn a_rough_surface_has_no_specks_and_a_long_silhouette() {
    let scan = ring(300, 100, 0.05);
    let raw = plot("scan.obj", &scan, &["--least-stroke", "0", "--pen", "0.0001"]).unwrap();
    let tidy = plot("scan.obj", &scan, &["--least-stroke", "2"]).unwrap();
    assert!(strokes(&raw, "").iter().all(|stroke| length(stroke) > 0.0));
    assert!(strokes(&tidy, "").iter().all(|stroke| length(stroke) > 1.99));
    let counts = [&raw, &tidy].map(|svg| strokes(svg, "").len());
    assert!(5 * counts[1] < counts[0] && ink(&tidy, "") > 0.8 * ink(&raw, ""), "{counts:?}");
}

#[test]
fn a_dae_is_up_as_its_element_says_whatever_else_its_text_has() {
    let tall = crate::ordinary_files::dae("", "<scale>10 30 20</scale>").replace("<asset>", "<!-- Z_UP --><asset>");
    let perimeter = |dae: &str| ink(&plot("tall.dae", dae, &["--view", "front", "--scale", "1"]).unwrap(), "").round();
    assert_eq!([perimeter(&tall), perimeter(&tall.replace("<asset>", "<asset><up_axis>Z_UP</up_axis>"))], [80.0, 60.0]);
}
