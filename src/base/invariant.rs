//! What the validators report.

/// A structure broke one of its own invariants. This is a bug in the crate, never bad input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("broken invariant: {0}")]
pub struct InvariantError(pub(crate) String);

/// Returns an [`InvariantError`] unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $($message:tt)*) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::base::invariant::InvariantError(format!($($message)*)));
        }
    };
}
pub(crate) use ensure;
