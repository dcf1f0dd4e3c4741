//! Looking into a running app.

mod diagnostics;
#[cfg(feature = "gizmos-base")]
mod gizmos;
#[cfg(feature = "inspector-base")]
mod inspector;

pub use diagnostics::SpaceModelDiagnosticsPlugin;
#[cfg(feature = "gizmos-base")]
pub use gizmos::{SpaceGizmos, SpaceModelGizmosPlugin};
#[cfg(feature = "inspector-base")]
pub use inspector::SpaceModelInspectorPlugin;
