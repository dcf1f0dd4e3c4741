//! A bound on how far any point of a link can move between two poses.

use glam::DVec3;

use super::tree::Robot;

impl Robot {
    /// For `link` and each of its ancestors in order: that link, and a bound on the length of the path of
    /// any point of `link` relative to it, while the joints go at an even rate between two poses.
    ///
    /// A ball round the link is carried up the tree, and grown at each joint to hold it at all the joint's
    /// values.
    pub(super) fn travels(&self, link: usize, poses: [&[f64]; 2]) -> Vec<(usize, f64)> {
        let [low, high] =
            self.links[link].solid.as_ref().and_then(|solid| solid.bounds()).unwrap_or_default().map(DVec3::from);
        let (mut centre, mut radius, mut travel) = (low.midpoint(high), low.distance(high) * 0.500_001, 0.0);
        let mut travels = vec![(link, 0.0)];
        while let Some(joint) = travels.last().and_then(|last| self.links[last.0].joint.as_ref()) {
            if let Some(drive) = joint.drive {
                let [from, to] = poses.map(|pose| drive.value(pose));
                let (change, off_axis) = ((to - from).abs(), centre.reject_from_normalized(drive.axis));
                travel += change * if drive.is_prismatic { 1.0 } else { off_axis.length() + radius };
                if drive.is_prismatic {
                    radius += change / 2.0;
                } else if change < 2.0 {
                    radius += off_axis.length() * change / 2.0;
                } else {
                    (centre, radius) = (centre - off_axis, radius + off_axis.length());
                }
                centre = drive.pose(from.midpoint(to)).transform_point3(centre);
            }
            centre = joint.origin.transform_point3(centre);
            travels.push((joint.parent, travel));
        }
        travels
    }
}

/// By how much the gap between two links can change, given their [`Robot::travels`]. Joints above
/// both move them as one, and do not count.
pub(super) fn relative_travel(own: &[(usize, f64)], other: &[(usize, f64)]) -> f64 {
    let shared = own.iter().rev().zip(other.iter().rev()).take_while(|(own, other)| own.0 == other.0);
    shared.last().map_or(0.0, |(own, other)| own.1 + other.1)
}
