//! What the title of a column means.

use std::f64::consts::PI;

use super::log::{Log, Quantity, Target};
use crate::robot::JointKind;

/// The names that a column of times may have, in lower case and without a unit.
const TIME_NAMES: [&str; 7] = ["time", "t", "time_from_start", "timestamp", "seconds", "stamp", "__time"];
const TIME_UNITS: [(&str, f64); 5] =
    [("s sec secs second seconds", 1.0), ("ms msec", 1e-3), ("us µs μs", 1e-6), ("ns nsec", 1e-9), ("min", 60.0)];
/// Each with whether it is an angle, and what it is in radians or metres.
const UNITS: [(&str, bool, f64); 5] = [
    ("rad radian radians", true, 1.0),
    ("deg degree degrees °", true, PI / 180.0),
    ("m", false, 1.0),
    ("cm", false, 0.01),
    ("mm", false, 0.001),
];
/// The words that may stand before or after a joint's name. Efforts move nothing.
const QUANTITIES: [(&str, Option<Quantity>); 4] = [
    ("position positions pos", Some(Quantity::Position)),
    ("velocity velocities vel", Some(Quantity::Velocity)),
    ("acceleration accelerations accel acc", Some(Quantity::Acceleration)),
    ("effort torque", None),
];
const SEPARATORS: [char; 5] = ['/', '.', '_', ' ', ':'];

#[derive(Clone, Copy)]
pub(super) enum Column<'a> {
    /// With the seconds in its unit, if that is known.
    Time(Option<f64>),
    /// With what its unit is in radians, metres and seconds.
    Value(Target<'a>, Quantity, f64),
    /// `rostopic` names the joints in each row: this has a value of the one that the column with this index names.
    ValueOfNamed(usize, Quantity),
    Ignored,
    Unknown,
}

fn is_among(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

/// A title without its unit, and that unit: `j [deg]`, `j (deg)` or `j_deg`.
fn split_unit(title: &str) -> (&str, Option<&str>) {
    let is_unit = |word: &str| {
        UNITS.iter().any(|unit| is_among(unit.0, word)) || TIME_UNITS.iter().any(|unit| is_among(unit.0, word))
    };
    let bracketed = title.strip_suffix([']', ')']).and_then(|rest| rest.rsplit_once(['[', '(']));
    let suffixed = || title.rsplit_once(['_', ' ']).filter(|parts| is_unit(parts.1));
    bracketed.or_else(suffixed).map_or((title, None), |(name, unit)| (name.trim(), Some(unit.trim())))
}

/// The joint and the quantity that a name stands for, with `None` within for an effort.
fn split_quantity<'a>(name: &str, log: &Log<'a>) -> Option<(Target<'a>, Option<Quantity>)> {
    // PlotJuggler puts the topic before the joint, whose own name may have slashes too.
    let find = |name: &str| {
        log.target(name)
            .or_else(|| name.strip_prefix('/')?.match_indices('/').find_map(|(at, _)| log.target(&name[at + 2..])))
    };
    let splits = [name.rsplit_once(SEPARATORS), name.split_once(SEPARATORS).map(|(word, rest)| (rest, word))];
    splits
        .into_iter()
        .flatten()
        .find_map(|(joint, word)| Some((find(joint)?, QUANTITIES.iter().find(|known| is_among(known.0, word))?.1)))
}

impl<'a> Column<'a> {
    /// What the title with this index in a header means. The error is a unit that does not fit.
    pub fn of(header: &[String], index: usize, log: &Log<'a>) -> Result<Self, String> {
        // An apostrophe keeps a spreadsheet from taking a title for a formula.
        let title =
            header[index].strip_prefix('\'').filter(|_| log.target(&header[index]).is_none()).unwrap_or(&header[index]);
        if let Some(target) = log.target(title) {
            return Ok(Self::Value(target, Quantity::Position, 1.0));
        } else if header[0] == "%time" {
            return Ok(Self::of_rostopic(header, title));
        }
        let (name, unit) = split_unit(title);
        let (target, quantity) = match (log.target(name), split_quantity(name, log)) {
            (Some(target), _) => (target, None),
            (_, Some((target, Some(quantity)))) => (target, Some(quantity)),
            (_, Some((_, None))) => return Ok(Self::Ignored),
            _ if TIME_NAMES.contains(&&*name.to_lowercase()) => {
                let seconds = unit.map_or(Some(1.0), |unit| {
                    TIME_UNITS.iter().find(|known| is_among(known.0, unit)).map(|known| known.1)
                });
                return Ok(Self::Time(seconds));
            }
            // The index of pandas, and the header of a ROS message.
            _ if index == 0 && ["", "index", "Unnamed: 0"].contains(&title) || title.contains("/header/") => {
                return Ok(Self::Ignored);
            }
            _ => return Ok(Self::Unknown),
        };
        let Some(unit) = unit else { return Ok(Self::Value(target, quantity.unwrap_or(Quantity::Position), 1.0)) };
        let (base, per) = unit.split_once('/').unwrap_or((unit, ""));
        let implied = match per {
            "" => quantity.or(Some(Quantity::Position)),
            "s" | "sec" => Some(Quantity::Velocity),
            "s2" | "s^2" | "s²" | "s/s" | "s**2" => Some(Quantity::Acceleration),
            _ => None,
        };
        let kind_of = |is_angle: bool| if is_angle { JointKind::Revolute } else { JointKind::Prismatic };
        let scale = UNITS.iter().find(|known| is_among(known.0, base) && kind_of(known.1) == target.kind);
        match implied.filter(|&implied| quantity.is_none_or(|quantity| quantity == implied)).zip(scale) {
            Some((quantity, scale)) => Ok(Self::Value(target, quantity, scale.2)),
            None => Err(format!(
                "the unit of {title:?} does not fit it; a joint that turns may be in rad or deg, and one that slides in m, cm or mm"
            )),
        }
    }

    /// For what `rostopic echo -p` writes of joint states.
    fn of_rostopic(header: &[String], title: &str) -> Self {
        let field = title.trim_start_matches("field.");
        let (word, number) = field.split_at(field.trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
        let named = || header.iter().position(|other| other.strip_prefix("field.name") == Some(number));
        match word {
            "%time" => Self::Time(Some(1e-9)),
            "position" => named().map_or(Self::Unknown, |named| Self::ValueOfNamed(named, Quantity::Position)),
            "velocity" => named().map_or(Self::Unknown, |named| Self::ValueOfNamed(named, Quantity::Velocity)),
            _ if word == "name" || word == "effort" || word.starts_with("header.") => Self::Ignored,
            _ => Self::Unknown,
        }
    }
}
