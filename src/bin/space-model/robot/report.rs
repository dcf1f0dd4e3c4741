//! What a check found, for people and as JSON.

use bevy_space_model::robot::{Approach, Clearances, Part, Trajectory};
use serde_json::{Value, json};

use super::cell::Cell;

/// The version of the JSON report.
pub const VERSION: u32 = 1;
/// A gap of up to this many metres is a contact with no margin too.
const TOUCH: f64 = 2e-5;

pub struct Report<'a> {
    pub cell: &'a Cell<'a>,
    pub trajectory: &'a Trajectory,
    pub contacts: Vec<Approach<usize>>,
    /// `None` if they were not measured.
    pub clearances: Option<Clearances<usize>>,
}

/// A word as a shell needs it.
pub fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|letter| letter.is_alphanumeric() || "_-./=#@:,+".contains(letter));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

impl Report<'_> {
    /// The least clearance to the robot itself, and that to obstacles.
    fn least(&self) -> [Option<Approach<usize>>; 2] {
        self.clearances.map_or([None; 2], |least| [least.to_itself(), least.to_obstacles()])
    }

    fn nearest(&self) -> Option<Approach<usize>> {
        let least = self.least().into_iter().flatten().min_by(|a, b| a.distance.total_cmp(&b.distance));
        self.contacts.first().copied().or(least)
    }

    fn names(&self, approach: &Approach<usize>) -> [&str; 2] {
        [Part::Link(approach.link), approach.other].map(|part| self.cell.name(part))
    }

    fn seconds(&self, approach: &Approach<usize>) -> f64 {
        self.trajectory.time_at(approach.time)
    }

    /// An obstacle that moves is a link only to the library.
    fn is_link(&self, part: Part<usize>) -> bool {
        matches!(part, Part::Link(_)) && self.cell.movers.iter().all(|mover| mover.name != self.cell.name(part))
    }

    pub fn to_json(&self) -> String {
        let item = |approach: Approach<usize>| {
            let ([link, other], is_link) = (self.names(&approach), self.is_link(approach.other));
            json!({
                "time": self.seconds(&approach), "waypoint": approach.time, "link": link, "other": other,
                "other_kind": if is_link { "link" } else { "obstacle" },
                "distance": approach.distance, "points": approach.points.map(|point| point.to_array()),
            })
        };
        let [to_itself, to_obstacles] = self.least().map(|least| least.map(item));
        let report = json!({
            "version": VERSION, "collides": !self.contacts.is_empty(), "nearest": self.nearest().map(item),
            "contacts": self.contacts.iter().copied().map(item).collect::<Value>(),
            "nearest_self": to_itself, "nearest_obstacle": to_obstacles,
        });
        report.to_string()
    }

    pub fn to_text(&self) -> String {
        let Some(nearest @ Approach { time, distance, .. }) = self.nearest() else {
            return if self.clearances.is_some() { "clear: there is nothing that a link could hit" } else { "clear" }
                .into();
        };
        let verdict = match (
            !self.contacts.is_empty(),
            self.cell.flags.margin.max(self.cell.flags.self_margin.unwrap_or(0.0)) > 0.0 && distance > TOUCH,
        ) {
            (true, true) => format!("collides: within the margin, at {:.3} mm", distance * 1e3),
            (true, false) => "collides".into(),
            (false, _) => format!("clear: the least clearance is {:.3} mm", distance * 1e3),
        };
        let place = match time.fract() == 0.0 {
            true => format!("waypoint {}", time + 1.0),
            false => format!("between waypoints {} and {}", time.ceil(), time.ceil() + 1.0),
        };
        let ([link, other], [x, y, z], seconds) =
            (self.names(&nearest), nearest.points[0].to_array(), self.seconds(&nearest));
        let more = if self.contacts.is_empty() { self.both_clearances() } else { self.all_contacts() };
        format!(
            "{verdict}\n  time   {seconds:.4} ({place})\n  link   {link}\n  other  {other}\n  point  {x:.4} {y:.4} {z:.4}{more}"
        )
    }

    /// Nothing if there is only one.
    fn both_clearances(&self) -> String {
        let [Some(to_itself), Some(to_obstacles)] = self.least() else { return String::new() };
        let line = |what: &str, least: Approach<usize>| {
            let ([link, other], seconds) = (self.names(&least), self.seconds(&least));
            format!("\nto {what:10} {:.3} mm, between {link} and {other}, at time {seconds:.4}", least.distance * 1e3)
        };
        format!("\n{}{}", line("itself:", to_itself), line("obstacles:", to_obstacles))
    }

    fn all_contacts(&self) -> String {
        let mut text = "\n\nEach pair that touches, from when, and the flag that allows it:".to_owned();
        for contact in &self.contacts {
            text += &format!("\n  {:.4}  --allow {}", self.seconds(contact), quoted(&self.names(contact).join("=")));
        }
        if self.contacts.iter().any(|contact| contact.time == 0.0 && self.is_link(contact.other)) {
            text += "\nFor links that always touch, `space-model srdf` writes a file for --srdf.";
        }
        text
    }
}
