//! What the closures of the `try_` methods may return. std's trait for this is not stable.

use std::ops::ControlFlow;
use std::task::Poll;

/// A value that is a success or a failure.
pub trait Try: Sized {
    type Output;

    fn from_output(output: Self::Output) -> Self;
    /// What a success holds, or the failure as it is.
    fn branch(self) -> Result<Self::Output, Self>;
}

macro_rules! tries {
    ($([$($generics:tt)*] $type:ty, $output:ty: $wrap:expr, $($success:pat => $value:expr),*;)*) => {$(
        impl<$($generics)*> Try for $type {
            type Output = $output;

            #[inline]
            fn from_output(output: $output) -> Self {
                $wrap(output)
            }

            #[inline]
            fn branch(self) -> Result<$output, Self> {
                match self {
                    $($success => Ok($value),)*
                    failure => Err(failure),
                }
            }
        }
    )*};
}

tries! {
    [T] Option<T>, T: Some, Some(value) => value;
    [T, E] Result<T, E>, T: Ok, Ok(value) => value;
    [B, C] ControlFlow<B, C>, C: ControlFlow::Continue, ControlFlow::Continue(value) => value;
    [T, E] Poll<Result<T, E>>, Poll<T>: |poll: Poll<T>| poll.map(Ok),
        Poll::Ready(Ok(value)) => Poll::Ready(value),
        Poll::Pending => Poll::Pending;
    [T, E] Poll<Option<Result<T, E>>>, Poll<Option<T>>: |poll: Poll<Option<T>>| poll.map(|it| it.map(Ok)),
        Poll::Ready(Some(Ok(value))) => Poll::Ready(Some(value)),
        Poll::Ready(None) => Poll::Ready(None),
        Poll::Pending => Poll::Pending;
}
