//! What a URDF has that is not read, though it might be meant to change a pose or a shape.

use rustc_hash::FxHashSet;

use super::element::Element;
use super::geometry::is_shape;
use super::listed;

/// For each element that is read: the children and the attributes that are read too, or that surely move and
/// shape nothing. Of a child with a `!`, only the first counts, and `*` is any attribute.
const KNOWN: [(&str, &str, &str); 14] = [
    ("robot", "link joint material gazebo transmission ros2_control sensor mujoco", "*"),
    ("link", "collision visual inertial material contact contact_coefficients gravity sensor", "name type"),
    ("collision", "!origin !geometry material contact_coefficients surface max_contacts", "name group"),
    ("geometry", "", "name"),
    ("box", "", "size"),
    ("cylinder", "", "radius length"),
    ("capsule", "", "radius length"),
    ("drake:capsule", "", "radius length"),
    ("sphere", "", "radius"),
    ("mesh", "", "filename scale"),
    (
        "joint",
        "!parent !child !origin !axis !limit !mimic dynamics calibration safety_controller",
        "name type dont_collapse",
    ),
    ("axis", "", "xyz"),
    ("limit", "", "lower upper velocity effort acceleration deceleration jerk"),
    ("mimic", "", "joint multiplier offset"),
];

/// One warning for all of it, with the first place of each kind.
pub(super) fn warning(root: &Element) -> Option<String> {
    let mut found = Vec::new();
    find(root, &mut found);
    let mut seen = FxHashSet::default();
    let kinds = found.iter().filter(|found| seen.insert(&found.0)).map(|(what, at)| format!("{what} ({})", at.place()));
    (!found.is_empty()).then(|| format!("the URDF has parts that are passed over, as in ROS: {}", listed(kinds)))
}

fn find<'a>(element: &'a Element, found: &mut Vec<(String, &'a Element)>) {
    let Some((tag, children, attributes)) = KNOWN.iter().find(|known| known.0 == element.tag) else { return };
    for (key, _) in &element.attributes {
        let is_declaration = key.starts_with("xmlns") || key.starts_with("xsi:");
        if !is_declaration && !attributes.split(' ').any(|known| known == key || known == "*") {
            found.push((format!("`{key}` of <{tag}>"), element));
        }
    }
    let mut seen = FxHashSet::default();
    for child in &element.children {
        match children.split(' ').find(|known| known.trim_start_matches('!') == child.tag) {
            Some(known) if known.starts_with('!') && !seen.insert(known) => {
                found.push((format!("a second <{}> in <{tag}>", child.tag), child));
            }
            None if !(*tag == "geometry" && is_shape(child)) => {
                found.push((format!("<{}> in <{tag}>", child.tag), child))
            }
            _ => find(child, found),
        }
    }
}
