//! The plumbing of a parallel iterator. Users cannot name it, which seals the public traits.

use super::hand::{Claim, Loan};
use super::shape::Shape;

/// Items at numbered positions, which many threads can take out at once.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a parallel iterator")]
pub trait Source: Sized + Send + Sync {
    type Out: Send;
    /// What one thread keeps from block to block. It never leaves that thread.
    type State: Default;

    fn shape(&self) -> Shape;

    /// From now on the claims own the items at the first positions, and `self` only the rest.
    #[inline]
    fn lend(&mut self, _: &Loan) {}

    /// The items of a block. An [`Indexed`] source runs no user code until they are asked for, so
    /// that a `zip` cannot panic between using its two claims.
    fn items(&self, state: &mut Self::State, claim: Claim) -> impl Iterator<Item = Self::Out>;

    /// Drops whatever a claim owns, without running the adapters.
    #[inline]
    fn discard(&self, _: Claim) {}

    /// Returns all the items if they are in a vector already.
    #[inline]
    fn ready_made(self) -> Result<Vec<Self::Out>, Self> {
        Err(self)
    }
}

/// A source with one item at each position.
#[diagnostic::on_unimplemented(message = "`{Self}` is not an indexed parallel iterator")]
pub trait Indexed: Source {}
