//! Finds the formats and samplers that a shader's routine is specialised on.

use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;
use scoria_image::ViewKey;
use scoria_shader::{Binding, DESCRIPTOR_BYTES, HEAP_SAMPLER_BYTES, Heap, ResourceKind};
use smallvec::SmallVec;

use crate::descriptor::{Bindings, BoundSet, Descriptor, Keys};
use crate::mapping::{HeapIndex, InHeap, Role};
use crate::program::{Program, Whereabouts};

/// How many of an array's written descriptors show which keys are usual in it.
const SURVEYED: usize = 1024;
/// In the application's memory, how many places are searched for those.
const SEARCHED: usize = 16 * SURVEYED;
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

    /// For a combined image whose halves lie apart.
    fn with_sampler(self, of_sampler: Expected) -> Expected {
        let (Some(image), Some(sampler)) = (self.keys(), of_sampler.keys()) else {
            return Expected::Anything;
        };
        let keys = Keys {
            view: image.view,
            sampler: sampler.sampler,
        };
        match (self, of_sampler) {
            (Expected::Always(_), Expected::Always(_)) => Expected::Always(keys),
            _ => Expected::Usually(keys),
        }
    }
}

/// What to expect of each of a shader's image descriptors.
#[derive(Clone, PartialEq, Eq, Hash, Default)]
pub struct TextureKeys(pub(crate) SmallVec<[Expected; 4]>);

impl TextureKeys {
    pub(crate) fn of(program: &Program, bindings: &Bindings, arrays: &mut ArrayKeys) -> Self {
        let mut finder = Finder {
            program,
            bindings,
            arrays,
        };
        let used = program.shader.info().image_descriptors.iter();
        TextureKeys(
            used.map(|&(binding, index)| finder.expected_of(binding, index))
                .collect(),
        )
    }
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

/// Looks at the descriptors that a shader is about to use. An `element` is known if its index is a constant.
struct Finder<'a> {
    program: &'a Program,
    bindings: &'a Bindings,
    arrays: &'a mut ArrayKeys,
}

fn at_most(descriptors: &[Descriptor], count: usize) -> &[Descriptor] {
    &descriptors[..descriptors.len().min(count)]
}

fn keys_if_sealed(descriptor: Option<&Descriptor>) -> Expected {
    let sealed = descriptor.filter(|descriptor| descriptor.is_sealed());
    Expected::Always(sealed.map_or(Keys::UNWRITTEN, Descriptor::keys))
}

impl Finder<'_> {
    #[inline]
    fn expected_of(&mut self, binding: Binding, element: Option<u32>) -> Expected {
        let whereabouts = self.program.whereabouts(binding, Role::Resource);
        let expected = self.expected_at(whereabouts, binding, element);
        if binding.kind != ResourceKind::CombinedImage
            || matches!(whereabouts, Whereabouts::InSet(_))
        {
            return expected;
        }
        let of_sampler = self.program.whereabouts(binding, Role::Sampler);
        expected.with_sampler(self.expected_at(of_sampler, binding, element))
    }

    #[inline]
    fn expected_at(
        &mut self,
        whereabouts: Whereabouts,
        binding: Binding,
        element: Option<u32>,
    ) -> Expected {
        let layout = match whereabouts {
            Whereabouts::InSet(layout) if layout.inline_bytes.is_none() => layout,
            Whereabouts::InHeap(location) => return self.expected_in_heap(location, element),
            Whereabouts::Embedded(descriptor) => return Expected::Always(descriptor.keys()),
            _ => return Expected::Always(Keys::UNWRITTEN),
        };
        let set = &self.bindings.sets[binding.set as usize];
        let count = layout.count as usize;
        if layout.is_in_buffer {
            let elements = at_most(set.unchecked_from(layout.first * DESCRIPTOR_BYTES), count);
            return match element {
                Some(element) => keys_if_sealed(elements.get(element as usize)),
                None => self.arrays.guess_of(elements),
            };
        }
        // A set of variable size may have fewer than the layout says.
        let rest = set.descriptors().get(layout.first as usize..);
        let elements = at_most(rest.unwrap_or_default(), count);
        let Some(element) = element else {
            return self.arrays.expected_of(elements);
        };
        let descriptor = elements.get(element as usize);
        Expected::Always(descriptor.map_or(Keys::UNWRITTEN, Descriptor::keys))
    }

    /// As generated code reads it, unless it has not all been pushed.
    fn pushed_word(&self, offset: u32) -> Option<u32> {
        let pushed = &self.bindings.push_constants[..self.bindings.push_constant_bytes];
        let bytes = pushed.get(offset as usize..)?.first_chunk()?;
        Some(u32::from_ne_bytes(*bytes))
    }

    fn expected_in_heap(&mut self, location: InHeap, element: Option<u32>) -> Expected {
        let heap = &self.bindings.sets[BoundSet::index_of(location.heap) as usize];
        let place = location.place;
        let word = match place.index {
            HeapIndex::Zero => Some(0),
            HeapIndex::Pushed { offset } => self.pushed_word(offset),
            HeapIndex::Indirect { .. } => None,
        };
        let (Some(word), Some(element)) = (word, element) else {
            return match location.heap {
                Heap::Resources => self.arrays.guess_of(heap.unchecked_from(place.offset)),
                Heap::Samplers => self.arrays.guess_of_samplers(heap, place.offset),
            };
        };
        let index = (word >> location.index_shift) & location.index_mask;
        let element = element.wrapping_add(location.first_element);
        let terms = [
            index.wrapping_mul(place.index_stride),
            element.wrapping_mul(place.array_stride),
        ];
        let offset = terms.into_iter().fold(place.offset, u32::wrapping_add);
        match location.heap {
            Heap::Resources => keys_if_sealed(heap.unchecked_from(offset).first()),
            Heap::Samplers => {
                let sampler = heap.heap_sampler(offset);
                Expected::Always(sampler.map_or(Keys::UNWRITTEN, Descriptor::keys))
            }
        }
    }
}

/// What arrays of descriptors were found to have in common, by their address and length.
#[derive(Default)]
pub(crate) struct ArrayKeys {
    of_sets: FxHashMap<(usize, usize), Expected>,
    guesses: FxHashMap<(usize, usize), Expected>,
}

impl ArrayKeys {
    pub fn clear(&mut self) {
        self.of_sets.clear();
        self.guesses.clear();
    }

    /// For the application's memory, which commands may change. Code checks a guess, so it may be stale.
    fn guess_of(&mut self, array: &[Descriptor]) -> Expected {
        let entry = self.guesses.entry((array.as_ptr().addr(), array.len()));
        *entry.or_insert_with(|| {
            let searched = array.iter().take(SEARCHED);
            let usual = usual_keys(searched.filter(|descriptor| descriptor.is_sealed()));
            usual.map_or(Expected::Anything, Expected::Usually)
        })
    }

    /// Like `guess_of`, for a heap's samplers from a byte offset on.
    fn guess_of_samplers(&mut self, heap: &BoundSet, start: u32) -> Expected {
        let place = (
            heap.descriptors.addr() + start as usize,
            heap.bytes as usize,
        );
        *self.guesses.entry(place).or_insert_with(|| {
            let offsets = (start..heap.bytes).step_by(HEAP_SAMPLER_BYTES as usize);
            let samplers = offsets
                .take(SEARCHED)
                .filter_map(|at| heap.heap_sampler(at));
            usual_keys(samplers).map_or(Expected::Anything, Expected::Usually)
        })
    }

    fn expected_of(&mut self, array: &[Descriptor]) -> Expected {
        let entry = self.of_sets.entry((array.as_ptr().addr(), array.len()));
        *entry.or_insert_with(|| match common_keys(array) {
            Some(keys) => Expected::Always(keys),
            None => usual_keys(array.iter()).map_or(Expected::Anything, Expected::Usually),
        })
    }
}

/// Each image counts once, since engines fill the spare places of an array with one stand-in.
fn usual_keys<'a>(array: impl Iterator<Item = &'a Descriptor>) -> Option<Keys> {
    let all = array.map(|own| (own.keys(), own.texture.load(Relaxed)));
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
