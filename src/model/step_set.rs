//! Sets of a few steps, as the bits of a number.

use super::Step;

pub(crate) type Steps = u128;

pub(crate) const MOST_STEPS: usize = Steps::BITS as usize;

pub(crate) fn set_of(steps: impl IntoIterator<Item = Step>) -> Steps {
    steps.into_iter().fold(0, |set, step| set | 1 << step)
}

#[inline]
pub(crate) fn each(mut steps: Steps) -> impl Iterator<Item = Step> + Clone {
    std::iter::from_fn(move || {
        let step = (steps != 0).then(|| steps.trailing_zeros() as Step);
        steps &= steps.wrapping_sub(1);
        step
    })
}
