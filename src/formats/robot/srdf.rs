//! SRDF files: which pairs are tested, group states, and passive and virtual joints.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use super::element::Element;
use super::listed;
use crate::robot::{Joint, JointKind, Robot, SurveyedPair, Touch, add_free_joint};

/// The elements that are read, or that say nothing of poses and pairs.
const KNOWN: &str = "disable_collisions enable_collisions disable_default_collisions group_state passive_joint \
    virtual_joint group end_effector link_sphere_approximation joint_property";

/// The most groups.
const MAX_GROUPS: usize = 1000;

/// The names in a file that the robot lacks, and the first element that has one.
#[derive(Default)]
struct Stale<'a> {
    names: BTreeSet<&'a str>,
    first: Option<&'a Element>,
}

impl<'a> Stale<'a> {
    fn add(&mut self, element: &'a Element, name: &'a str) {
        self.names.insert(name);
        self.first.get_or_insert(element);
    }

    fn link(&mut self, robot: &Robot, element: &'a Element, key: &str) -> Result<Option<usize>, String> {
        let name = element.required(key)?;
        Ok(robot.link_index(name).inspect_err(|_| self.add(element, name)).ok())
    }
}

/// After an error, the robot is as it was.
pub(crate) fn apply_srdf(root: &Element, robot: &mut Robot) -> Result<(), String> {
    if let Some(link) = root.first("link") {
        return Err(link.fault("belongs in a URDF, not an SRDF"));
    }
    if let Some(group) = root.all("group").nth(MAX_GROUPS) {
        return Err(group.fault(&format!("is one of more than {MAX_GROUPS} groups")));
    }
    let mut changed = robot.clone();
    read_into(root, &mut changed).map(|()| *robot = changed)
}

fn read_into(root: &Element, robot: &mut Robot) -> Result<(), String> {
    let mut stale = Stale::default();
    root.all("virtual_joint").for_each(|joint| read_virtual_joint(joint, robot));
    for element in &root.children {
        match &*element.tag {
            tag @ ("disable_collisions" | "enable_collisions") => {
                let links = (stale.link(robot, element, "link1")?, stale.link(robot, element, "link2")?);
                let pairs =
                    if tag == "disable_collisions" { &mut robot.rules.disabled } else { &mut robot.rules.enabled };
                pairs.extend(links.0.zip(links.1).map(|(a, b)| [a.min(b), a.max(b)]));
            }
            "disable_default_collisions" => {
                let link = stale.link(robot, element, "link")?;
                robot.rules.disabled_by_default.extend(link);
            }
            "passive_joint" => {
                let name = element.attribute("name").unwrap_or_default();
                match values_of(robot, name) {
                    Some(values) => robot.joints[values].iter_mut().for_each(|joint| joint.is_passive = true),
                    None => stale.add(element, name),
                }
            }
            // A fault here changes no check, so it does not stop one.
            "group_state" => {
                if let Err(fault) = read_state(element, robot, &mut stale) {
                    robot.warnings.push(format!("the SRDF's {fault}, so that state is passed over"));
                }
            }
            _ => {}
        }
    }
    read_groups(root, robot);
    for member in root.all("group").flat_map(|group| &group.children) {
        let is_unknown = |name: &&str| {
            if member.tag == "joint" { values_of(robot, name).is_none() } else { robot.link_index(name).is_err() }
        };
        let names = ["name", "base_link", "tip_link"].into_iter().filter_map(|key| member.attribute(key));
        let is_named = ["joint", "link", "chain"].contains(&&*member.tag);
        names.filter(|_| is_named).filter(is_unknown).for_each(|name| stale.add(member, name));
    }
    if let Some(first) = stale.first {
        let (names, place) = (listed(stale.names.iter().map(|name| format!("{name:?}"))), first.place());
        robot.warnings.push(format!("the SRDF names links or joints that the robot lacks, from {place}: {names}"));
    }
    let unknown = root.children.iter().filter(|child| !KNOWN.split(' ').any(|known| known == child.tag));
    let unknown = listed(unknown.map(|child| format!("<{}> ({})", child.tag, child.place())));
    robot.warnings.extend((!unknown.is_empty()).then(|| format!("the SRDF has parts that are passed over: {unknown}")));
    Ok(())
}

/// Where the values of a joint are in a pose, if the robot has that joint. A fixed or mimic joint has none.
fn values_of(robot: &Robot, name: &str) -> Option<std::ops::Range<usize>> {
    match &robot.links.iter().find(|link| link.joint.name == name)?.joint.drives[..] {
        [first, .., last] => Some(first.leader..last.leader + if last.kind == JointKind::Quaternion { 4 } else { 1 }),
        _ => Some(robot.joint_index(name).map_or(0..0, |index| index..index + 1)),
    }
}

fn read_virtual_joint(element: &Element, robot: &mut Robot) {
    let attribute = |key: &str| element.attribute(key).unwrap_or_default().trim();
    let (name, kind) = (attribute("name"), attribute("type").to_lowercase());
    let is_taken = robot.links[1..].iter().any(|link| link.joint.name == name);
    let fault = match &*kind {
        "fixed" | "planar" | "floating" if name.is_empty() || is_taken => "has no name of its own",
        "fixed" | "planar" | "floating" if attribute("child_link") != robot.links[0].name => {
            "does not hold the root link"
        }
        "fixed" | "planar" | "floating" => {
            robot.joints.truncate(robot.own_joints);
            robot.groups.values_mut().for_each(|values| values.retain(|&value| value < robot.own_joints));
            let free = || add_free_joint(name, (kind == "planar").then_some(DVec3::Z), &mut robot.joints);
            let drives = (kind != "fixed").then(free).unwrap_or_default();
            robot.world_frame = Some(attribute("parent_frame").trim_start_matches('/').into());
            robot.links[0].joint = Joint { name: name.into(), drives, ..Joint::default() };
            return;
        }
        _ => "is not fixed, planar or floating",
    };
    // To fix the root to the world is what happens anyway.
    if kind != "fixed" {
        robot.warnings.push(format!("the SRDF's {}, so it is passed over", element.fault(fault)));
    }
}

/// A name that the robot lacks adds no joint to its group.
fn read_groups(root: &Element, robot: &mut Robot) {
    let named: BTreeMap<_, _> = root.all("group").filter_map(|group| Some((group.attribute("name")?, group))).collect();
    let link = |element: &Element, key: &str| robot.link_index(element.attribute(key)?).ok();
    let own_values = |member: &Element| {
        let over = |link: usize| values_of(robot, &robot.links[link].joint.name).unwrap_or_default();
        match &*member.tag {
            "joint" => Some(values_of(robot, member.attribute("name")?)?.collect()),
            "link" => Some(over(link(member, "name")?).collect()),
            "chain" => Some(
                robot
                    .way(link(member, "tip_link")?, link(member, "base_link"))
                    .into_iter()
                    .flatten()
                    .flat_map(over)
                    .collect::<Vec<_>>(),
            ),
            _ => None,
        }
    };
    let own: BTreeMap<_, BTreeSet<_>> = named
        .iter()
        .map(|(&name, group)| (name, group.children.iter().filter_map(own_values).flatten().collect()))
        .collect();
    for &name in named.keys() {
        let (mut seen, mut open) = (BTreeSet::from([name]), vec![name]);
        while let Some(group) = open.pop().and_then(|name| named.get(name)) {
            let inner = group.all("group").filter_map(|inner| inner.attribute("name"));
            open.extend(inner.filter(|inner| named.contains_key(inner) && seen.insert(inner)));
        }
        let values: BTreeSet<_> = seen.iter().flat_map(|name| &own[name]).copied().collect();
        robot.groups.insert(name.into(), values.into_iter().filter(|&value| !robot.joints[value].is_passive).collect());
    }
}

fn read_state<'a>(element: &'a Element, robot: &mut Robot, stale: &mut Stale<'a>) -> Result<(), String> {
    let mut values = Vec::new();
    for joint in element.all("joint") {
        let name = joint.required("name")?;
        let Some(indices) = values_of(robot, name) else {
            stale.add(joint, name);
            continue;
        };
        let numbers = match indices.len() {
            0 => Vec::new(),
            1 => joint.numbers::<1>("value", None)?.into(),
            3 => joint.numbers::<3>("value", None)?.into(),
            _ => joint.numbers::<7>("value", None)?.into(),
        };
        values.extend(robot.joints[indices].iter().map(|joint| joint.name.clone()).zip(numbers));
    }
    let name = element.required("name")?;
    for key in [name.to_owned(), format!("{}/{name}", element.required("group")?)] {
        robot.states.entry(key).or_default().extend(values.iter().cloned());
    }
    Ok(())
}

/// An SRDF file that disables the `pairs` from [`Robot::survey_pairs`].
///
/// Each has MoveIt's `reason`, and an `evidence` of `proved` or `sampled`, which other readers pass over.
pub fn pairs_to_srdf(robot: &Robot, pairs: &[SurveyedPair]) -> String {
    let escaped = |name: &str| {
        // XML has no way to write the other control characters.
        let allowed = name.replace(|letter: char| letter < ' ' && !"\t\n\r".contains(letter), "\u{fffd}");
        quick_xml::escape::escape(allowed).replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
    };
    let mut text = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<robot name=\"{}\">\n", escaped(&robot.name));
    for pair in pairs {
        let [Some(first), Some(second)] = pair.links().map(|link| Some(escaped(&robot.links.get(link)?.name))) else {
            continue;
        };
        let reason = match pair.touch() {
            Touch::Adjacent => "Adjacent",
            Touch::Always => "Always",
            Touch::Never => "Never",
        };
        let evidence = if pair.is_proved() { "proved" } else { "sampled" };
        text += &format!(
            "  <disable_collisions link1=\"{first}\" link2=\"{second}\" reason=\"{reason}\" evidence=\"{evidence}\"/>\n"
        );
    }
    text + "</robot>\n"
}
