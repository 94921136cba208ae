//! Finds the formats and samplers that a shader's routine is specialised on.

use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;
use scoria_image::ViewKey;
use smallvec::SmallVec;

use crate::descriptor::{BindingLayout, BoundSet, Descriptor, Keys};

/// How many of an array's written descriptors show which keys are usual in it.
const SURVEYED: usize = 1024;
/// Keys are usual if at least one in this many has them.
const USUAL_SHARE: usize = 4;

/// What is known of a descriptor, or of an array of them, before the shader runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Expected {
    Always(Keys),
    Usually(Keys),
    Anything,
}

impl Expected {
    pub fn keys(self) -> Option<Keys> {
        match self {
            Expected::Always(keys) | Expected::Usually(keys) => Some(keys),
            Expected::Anything => None,
        }
    }
}

/// What to expect of each of a shader's image descriptors.
#[derive(Clone, PartialEq, Eq, Hash, Default)]
pub struct TextureKeys(pub(crate) SmallVec<[Expected; 4]>);

impl TextureKeys {
    /// For one shader, the words differ if the keys do.
    #[inline]
    pub fn append_words(&self, words: &mut Vec<u32>) {
        for expected in &self.0 {
            let (kind, keys) = match expected {
                Expected::Always(keys) => (0, Some(keys)),
                Expected::Usually(keys) => (1, Some(keys)),
                Expected::Anything => (2, None),
            };
            words.push(kind);
            if let Some(keys) = keys {
                words.extend(keys.view);
                words.extend(keys.sampler);
            }
        }
    }
}

/// The descriptors of a binding. A set of variable size may have fewer than the layout says.
pub(crate) fn elements_of(set: &BoundSet, layout: BindingLayout) -> &[Descriptor] {
    let rest = set
        .descriptors()
        .get(layout.first as usize..)
        .unwrap_or_default();
    &rest[..rest.len().min(layout.count as usize)]
}

/// What arrays of descriptors were found to have in common, by their address and length.
#[derive(Default)]
pub(crate) struct ArrayKeys(FxHashMap<(usize, usize), Expected>);

impl ArrayKeys {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn expected_of(&mut self, array: &[Descriptor]) -> Expected {
        let entry = self.0.entry((array.as_ptr().addr(), array.len()));
        *entry.or_insert_with(|| match common_keys(array) {
            Some(keys) => Expected::Always(keys),
            None => usual_keys(array).map_or(Expected::Anything, Expected::Usually),
        })
    }
}

/// Each image counts once, since engines fill the spare places of an array with one stand-in.
fn usual_keys(array: &[Descriptor]) -> Option<Keys> {
    let all = array
        .iter()
        .map(|own| (own.keys(), own.texture.load(Relaxed)));
    let written = all.filter(|&(keys, _)| keys != Keys::UNWRITTEN);
    let mut images: Vec<_> = written.take(SURVEYED).collect();
    images.dedup();
    images.sort_unstable();
    images.dedup();
    let kinds = images.chunk_by(|a, b| a.0 == b.0);
    let commonest = kinds.max_by_key(|kind| kind.len())?;
    let (keys, _) = commonest[0];
    (commonest.len() * USUAL_SHARE >= images.len()).then_some(keys)
}

/// Keys that serve all the written descriptors, if there are such.
fn common_keys(array: &[Descriptor]) -> Option<Keys> {
    let all = array.iter().map(Descriptor::keys);
    let mut written = all.filter(|&keys| keys != Keys::UNWRITTEN);
    let first = written.next().unwrap_or(Keys::UNWRITTEN);
    written.try_fold(first, joined)
}

fn joined(common: Keys, next: Keys) -> Option<Keys> {
    if next == common {
        return Some(common);
    }
    let view = ViewKey::from_words(common.view).joined(ViewKey::from_words(next.view))?;
    (next.sampler == common.sampler).then_some(Keys {
        view: view.to_words(),
        ..common
    })
}

#[cfg(test)]
mod tests {
    use scoria_image::{Sampler, SamplerState};

    use super::*;

    fn sampler(unnormalized: bool) -> Sampler {
        Sampler::new(&SamplerState {
            unnormalized,
            ..SamplerState::default()
        })
    }

    #[test]
    fn an_array_has_the_keys_that_its_written_elements_share() {
        let samplers = [sampler(false), sampler(true)];
        let array = vec![Descriptor::unwritten(); 3];
        assert_eq!(common_keys(&array), Some(Keys::UNWRITTEN));
        array[1].set_sampler(&samplers[0]);
        let common = common_keys(&array).unwrap();
        assert_eq!(common.sampler, samplers[0].key().to_words());
        array[2].set_sampler(&samplers[1]);
        assert_eq!(common_keys(&array), None);
    }

    #[test]
    fn an_update_meanwhile_never_gives_the_other_elements_wrong_keys() {
        let samplers = [sampler(false), sampler(true)];
        let array = vec![Descriptor::unwritten(); 2];
        array[1].set_sampler(&samplers[0]);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for sampler in samplers.iter().cycle().take(10_000) {
                    array[0].set_sampler(sampler);
                }
            });
            for _ in 0..10_000 {
                assert!(common_keys(&array).is_none_or(|keys| keys == array[1].keys()));
            }
        });
    }
}
