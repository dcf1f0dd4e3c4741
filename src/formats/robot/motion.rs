//! Joint motions from CSV, as spreadsheets and loggers write them.

use std::path::Path;

use csv_core::{ReadFieldResult, ReaderBuilder};

use crate::formats::files::read_file;
use crate::formats::{FileError, decode_text};
use crate::robot::{Robot, RobotError};

/// The names that a column of times may have, in lower case and without a unit.
const TIME_NAMES: [&str; 6] = ["time", "t", "time_from_start", "timestamp", "seconds", "time_s"];
/// How many rows may stand above the header.
const MAX_TITLE_ROWS: usize = 16;

/// The poses that a robot goes through.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct JointMotion {
    /// The pose of each row. A joint that has no column stays at rest.
    pub waypoints: Vec<Vec<f64>>,
    /// The time of each row, or else its number from 0.
    pub times: Vec<f64>,
    /// The names of the movable joints that have no column.
    pub resting: Vec<String>,
}

impl JointMotion {
    /// The file's time for a time in waypoints, as an [`Approach`](crate::robot::Approach) has it.
    pub fn time_at(&self, waypoint: f64) -> f64 {
        let time = |index: usize| self.times.get(index).or(self.times.last()).copied().unwrap_or(0.0);
        let index = waypoint as usize;
        time(index) + (time(index.saturating_add(1)) - time(index)) * waypoint.fract()
    }
}

/// Reads a CSV file with a header of joint names, perhaps a `time` column, and a row for each
/// waypoint, in radians and metres.
///
/// Fields may be parted by commas, semicolons or tabs; with the last two, a comma is a decimal
/// comma. Title rows above the header, empty rows and rows that start with `#` are passed over.
pub fn read_joint_motion(path: impl AsRef<Path>, robot: &Robot) -> Result<JointMotion, FileError> {
    read_file(path.as_ref(), |bytes, _| parse_joint_motion(bytes, robot))
}

/// The rows that are not empty, each with the number of its line, and without empty fields at its end.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, Vec<String>)> + '_ {
    let (mut reader, mut rest, mut line) = (ReaderBuilder::new().delimiter(delimiter).build(), text.as_bytes(), 1);
    let next_row = move || {
        let (mut fields, mut field, mut buffer, mut first_line) = (Vec::new(), Vec::new(), [0; 256], None);
        loop {
            let (result, read, written) = reader.read_field(rest, &mut buffer);
            for index in 0..read {
                if !b"\r\n".contains(&rest[index]) {
                    first_line.get_or_insert(line);
                }
                line +=
                    usize::from(rest[index] == b'\n' || rest[index] == b'\r' && rest.get(index + 1) != Some(&b'\n'));
            }
            rest = &rest[read..];
            field.extend(&buffer[..written]);
            match result {
                ReadFieldResult::End => return None,
                ReadFieldResult::Field { record_end } => {
                    fields
                        .push(String::from_utf8_lossy(&std::mem::take(&mut field)).trim().trim_matches('"').to_owned());
                    if record_end {
                        fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
                        return Some((first_line.unwrap_or(line), fields));
                    }
                }
                ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => {}
            }
        }
    };
    std::iter::from_fn(next_row).filter(|row| row.1.first().is_some_and(|first| !is_comment(first)))
}

/// A spreadsheet's `#DIV/0!`, `#NV` or `####` stands for a value, and must not drop its row.
fn is_comment(first_field: &str) -> bool {
    let is_fault = |rest: &str| {
        let is_code = rest.chars().all(|letter| letter.is_uppercase() || "/0!?¡¿_#".contains(letter));
        is_code && rest.chars().any(|letter| letter.is_uppercase() || letter == '#')
    };
    first_field.strip_prefix('#').is_some_and(|rest| !is_fault(rest))
}

fn number(field: &str, delimiter: u8) -> Option<f64> {
    let field = field.replace('\u{2212}', "-");
    let field = if delimiter == b',' { field } else { field.replacen(',', ".", 1) };
    field.parse().ok().filter(|number: &f64| number.is_finite())
}

pub(crate) fn parse_joint_motion(bytes: &[u8], robot: &Robot) -> Result<JointMotion, String> {
    let text = decode_text(bytes);
    let joints = robot.links.iter().filter_map(|link| link.joint.as_ref());
    let joint_names: Vec<_> = joints.filter(|joint| joint.drive.is_some()).map(|joint| &*joint.name).collect();
    // A spreadsheet may change the case of a header.
    let joint_named = |field: &str| {
        let mut alike = joint_names.iter().copied().filter(|name| name.eq_ignore_ascii_case(field));
        joint_names.iter().copied().find(|&name| name == field).or(alike.next().filter(|_| alike.next().is_none()))
    };
    let is_time = |field: &str| {
        joint_named(field).is_none()
            && TIME_NAMES.contains(&field.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase().as_str())
    };
    // The header is the row near the top, under any delimiter, that has the most known names.
    let headers = [b';', b'\t', b','].into_iter().flat_map(|delimiter| {
        rows(&text, delimiter).take(MAX_TITLE_ROWS + 1).enumerate().map(move |(index, row)| (delimiter, index, row))
    });
    let known =
        |fields: &[String]| fields.iter().filter(|field| joint_named(field).is_some() || is_time(field)).count();
    let (delimiter, skipped, (header_line, header)) = headers
        .min_by_key(|(_, index, row)| (std::cmp::Reverse(known(&row.1)), *index, std::cmp::Reverse(row.1.len())))
        .ok_or("the file has no rows")?;
    let is_numbers = |row: &[String]| row.len() > 1 && row.iter().all(|field| number(field, delimiter).is_some());
    if let Some((line, _)) = rows(&text, delimiter).take(skipped).find(|(_, fields)| is_numbers(fields)) {
        return Err(format!("line {line}: there are numbers above the header"));
    }

    // Each column's joint, or `None` for the time.
    let mut columns: Vec<Option<&str>> = Vec::new();
    for field in &header {
        let column = joint_named(field);
        if column.is_none() && !is_time(field) {
            let names = robot.joints.iter().map(|joint| &*joint.name).collect::<Vec<_>>().join(", ");
            let unknown = RobotError::UnknownJoint(field.chars().take(80).collect());
            return Err(format!("line {header_line}: {unknown}; the header may have time, {names}"));
        } else if columns.contains(&column) {
            return Err(format!("line {header_line}: the column {field:?} is there twice"));
        }
        columns.push(column);
    }
    let resting =
        robot.joints.iter().filter(|joint| !columns.contains(&Some(&joint.name))).map(|joint| joint.name.clone());
    let (mut motion, rest) =
        (JointMotion { waypoints: Vec::new(), times: Vec::new(), resting: resting.collect() }, robot.rest_pose());
    for (line, fields) in rows(&text, delimiter).skip(skipped + 1) {
        if fields.len() != columns.len() {
            let (given, wanted) = (fields.len(), columns.len());
            let may_be_decimals = delimiter == b',' && given > wanted;
            let hint = if may_be_decimals { "; decimal commas need semicolons between the fields" } else { "" };
            return Err(format!("line {line}: there are {given} fields, but {wanted} in the header{hint}"));
        }
        let (mut time, mut values) = (motion.times.len() as f64, Vec::new());
        for ((field, column), title) in fields.iter().zip(&columns).zip(&header) {
            let value = number(field, delimiter)
                .ok_or_else(|| format!("line {line}: \"{field:.40}\" under {title:?} is not a finite number"))?;
            match column {
                Some(joint) => values.push((joint, value)),
                None => time = value,
            }
        }
        if motion.times.last().is_some_and(|&last| time < last) {
            return Err(format!("line {line}: the time {time} is before that of the row above"));
        }
        motion.waypoints.push(robot.pose_with(&rest, values).map_err(|error| format!("line {line}: {error}"))?);
        motion.times.push(time);
    }
    if motion.times.is_empty() { Err("there are no rows under the header".into()) } else { Ok(motion) }
}
