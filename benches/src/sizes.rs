//! The cost of a frame of 1,000 movers against the size of the world, as a plot.

use std::fmt::Write;

use crate::crowd::{WARM_UP, our_app};
use crate::crowd_parry::ParryCrowd;
use crate::measure::race;
use crate::{crowd_avian, stars};

const SIZES: [usize; 6] = [1_000, 3_000, 10_000, 30_000, 100_000, 300_000];
const RIVALS: [(&str, &str); 4] =
    [("our app", "#0072b2"), ("avian", "#d55e00"), ("our model", "#56b4e9"), ("bare parry", "#009e73")];
const PLOT: &str = "cost-by-size.svg";

/// The median seconds of each of the rivals.
fn measure(count: usize) -> [f64; 4] {
    let stars = stars::scatter(count, 1_000);
    let (mut own, mut avian) = (our_app(&stars), crowd_avian::app(&stars));
    [&mut own, &mut avian].into_iter().for_each(|app| (0..WARM_UP).for_each(|_| app.update()));
    let (mut model, mut parry) = (stars::model(&stars), ParryCrowd::new(&stars));
    let mut alone = |frame: usize| _ = stars::advance(&mut model, &stars, frame + 1);
    let mut bare = |frame: usize| parry.advance(&stars, frame + 1);
    let times = race(40, 10, [&mut |_| own.update(), &mut |_| avian.update(), &mut alone, &mut bare]);
    let parts: Vec<_> = RIVALS.iter().zip(times).map(|(rival, time)| format!("{} {time}", rival.0)).collect();
    println!("sizes: among {count}, {}", parts.join(", "));
    times.map(|time| time.median)
}

/// Both axes are logarithmic.
fn plot(seconds: &[[f64; 4]; 6]) -> Result<String, std::fmt::Error> {
    let x = |count: usize| 80.0 + 190.0 * (count as f64 / 1e3).log10();
    let y = |seconds: f64| 320.0 - 70.0 * (seconds / 1e-4).log10();
    let mut svg = String::from(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 650 375" font-family="sans-serif" font-size="13">
<rect width="650" height="375" fill="white"/>
<text x="80" y="22" font-weight="bold">One frame in which 1,000 shapes move</text>
<text x="315" y="365" text-anchor="middle">shapes in the world</text>
"#,
    );
    for milliseconds in [0.1, 1.0, 10.0, 100.0, 1000.0] {
        let y = y(milliseconds / 1e3);
        writeln!(svg, r##"<path d="M80 {y:.0}H551" stroke="#ddd"/>"##)?;
        writeln!(svg, r#"<text x="72" y="{:.0}" text-anchor="end">{milliseconds} ms</text>"#, y + 4.0)?;
    }
    for count in SIZES {
        writeln!(svg, r#"<text x="{:.0}" y="340" text-anchor="middle">{},000</text>"#, x(count), count / 1000)?;
    }
    for (rival, (name, colour)) in RIVALS.into_iter().enumerate() {
        let point = |(&count, times): (&usize, &[f64; 4])| format!("{:.0},{:.0}", x(count), y(times[rival]));
        let points = SIZES.iter().zip(seconds).map(point).collect::<Vec<_>>().join(" ");
        writeln!(svg, r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2.5"/>"#)?;
        writeln!(svg, r#"<text x="558" y="{:.0}" fill="{colour}">{name}</text>"#, y(seconds[5][rival]) + 4.0)?;
    }
    Ok(svg + "</svg>\n")
}

pub fn run() {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(PLOT);
    std::fs::write(&path, plot(&SIZES.map(measure)).unwrap()).unwrap();
    println!("sizes: the plot is in {}", path.display());
}
