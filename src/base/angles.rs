//! Angles, with the same bits on every platform.
//!
//! The sine of the standard library, and so that of `glam`, is the platform's own. A server and a browser differ in
//! its last bit, and two copies of a game would drift apart. These use `libm`, which needs only the arithmetic that
//! IEEE 754 defines. `clippy.toml` bars the others from the library.

use glam::{DMat2, DQuat, DVec2, DVec3};

/// The unit vector at `angle` from the x axis.
pub(crate) fn direction(angle: f64) -> DVec2 {
    let (sine, cosine) = libm::sincos(angle);
    DVec2::new(cosine, sine)
}

/// The angle from the x axis to `vector`, from -π to π.
pub(crate) fn angle_of(vector: DVec2) -> f64 {
    libm::atan2(vector.y, vector.x)
}

/// The angle from one vector to another, from -π to π.
pub(crate) fn angle_from(from: DVec2, to: DVec2) -> f64 {
    libm::atan2(from.perp_dot(to), from.dot(to))
}

/// The anticlockwise rotation of the plane by `angle`.
pub(crate) fn rotation(angle: f64) -> DMat2 {
    let x_axis = direction(angle);
    DMat2::from_cols(x_axis, x_axis.perp())
}

/// The rotation by `angle` about a unit `axis`.
pub(crate) fn turn_about(axis: DVec3, angle: f64) -> DQuat {
    let half = direction(angle / 2.0);
    DQuat::from_vec4((axis * half.y).extend(half.x))
}

/// The rotation about the fixed x, y and z axes in that order, as ROS gives it.
#[cfg(feature = "urdf")]
pub(crate) fn roll_pitch_yaw([roll, pitch, yaw]: [f64; 3]) -> DQuat {
    turn_about(DVec3::Z, yaw) * turn_about(DVec3::Y, pitch) * turn_about(DVec3::X, roll)
}

/// The axis of a rotation times its angle, the shorter way round.
pub(crate) fn rotation_vector(turn: DQuat) -> DVec3 {
    let (axis, sine) = (turn.xyz() * turn.w.signum()).normalize_and_length();
    axis * 2.0 * libm::atan2(sine, turn.w.abs())
}
