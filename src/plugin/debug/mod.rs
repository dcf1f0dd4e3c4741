//! Looking into a running app.

mod diagnostics;
#[cfg(feature = "gizmos")]
mod gizmos;
#[cfg(feature = "inspector")]
mod inspector;

pub use diagnostics::SpaceModelDiagnosticsPlugin;
#[cfg(feature = "gizmos")]
pub use gizmos::{SpaceGizmos, SpaceModelGizmosPlugin};
#[cfg(feature = "inspector")]
pub use inspector::SpaceModelInspectorPlugin;
