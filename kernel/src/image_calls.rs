//! Image instructions on descriptors whose keys are not known until the shader runs. They call a
//! routine that is compiled for the keys that turn up.

use std::hash::BuildHasher;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxBuildHasher, FxHashMap};
use scoria_image::{SamplerKey, Site, ViewKey, emit_image_operation, emit_texel_buffer_operation};
use scoria_jit::{Access, Frame, Lanes, Ptr, U32, argument, aside, call, if_then, load};
use scoria_runtime::{Interrupt, Mutex, current_worker};
use scoria_shader::{Dim, ImageAction, ImageOperands, ImageOperation};

use crate::compiler::{Cache, Compiler, Lazy};
use crate::descriptor::{Descriptor, Keys};
use crate::look_up::Found;

/// The routines that a site finds without a lock, and how many places it tries for each.
const KNOWN_ROUTINES: usize = 64;
const PROBES: usize = 8;
const RESULT_WORDS: usize = 4;

/// A call's first words are the halves of the two descriptors' addresses.
const IMAGE_WORD: usize = 0;
const SAMPLER_WORD: usize = 2;
const FIRST_OPERAND: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Instruction {
    operation: ImageOperation,
    /// A bit for each word of the operands that is passed. The others are zero.
    passed: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct CallKey {
    instruction: Instruction,
    keys: Keys,
}

/// Generated code holds its address, so it lives in an `Arc`, where it cannot move.
pub(crate) struct ImageCalls {
    compiler: Compiler,
    interrupt: Interrupt,
    routines: Cache<CallKey>,
    sites: Mutex<FxHashMap<Instruction, Arc<CallSite>>>,
    /// One for each worker. The threads of all queues share the first.
    frames: Vec<WorkerFrame>,
}

/// What one kind of instruction needs when it runs.
struct CallSite {
    owner: *const ImageCalls,
    instruction: Instruction,
    /// By the hash of their keys.
    known: [OnceLock<(Keys, Lazy)>; KNOWN_ROUTINES],
}

// SAFETY: its owner is shared between threads anyway.
unsafe impl Send for CallSite {}
// SAFETY: as above.
unsafe impl Sync for CallSite {}

/// It has cache lines of its own, since every call locks it.
#[derive(Default)]
#[repr(align(128))]
struct WorkerFrame(Mutex<Frame>);

#[repr(C)]
struct Arguments {
    lanes: *mut Lanes,
    image: *const Descriptor,
    sampler: *const Descriptor,
    active: u32,
}

impl ImageCalls {
    pub fn new(compiler: Compiler, interrupt: Interrupt, workers: usize) -> Arc<ImageCalls> {
        Arc::new(ImageCalls {
            compiler,
            interrupt,
            routines: Cache::default(),
            sites: Mutex::default(),
            frames: (0..workers).map(|_| WorkerFrame::default()).collect(),
        })
    }

    /// Emits a call for one instruction on these two descriptors.
    pub fn emit(
        self: &Arc<Self>,
        operation: ImageOperation,
        [image, sampler]: [Ptr; 2],
        operands: &ImageOperands,
    ) -> [U32; RESULT_WORDS] {
        let mut instruction = Instruction {
            operation,
            passed: 0,
        };
        let mut words = [image.to_words(), sampler.to_words()].concat();
        for (index, word) in operands.to_words().into_iter().enumerate() {
            if word.as_constant() != Some(0) {
                instruction.passed |= 1 << index;
                words.push(word);
            }
        }
        let site = Ptr::constant(self.site(instruction));
        let run = || call(serve_call, site, &words, RESULT_WORDS);
        let results = match operation.action {
            ImageAction::Write => run(),
            _ => aside(run),
        };
        std::array::from_fn(|index| results[index])
    }

    /// It lives as long as `self`.
    fn site(self: &Arc<Self>, instruction: Instruction) -> *const CallSite {
        let new_site = || CallSite {
            owner: Arc::as_ptr(self),
            instruction,
            known: [const { OnceLock::new() }; KNOWN_ROUTINES],
        };
        let mut sites = self.sites.lock();
        Arc::as_ptr(
            sites
                .entry(instruction)
                .or_insert_with(|| Arc::new(new_site())),
        )
    }

    /// Gives `None` if the site has no room for another routine.
    #[inline]
    fn known_to<'a>(&self, site: &'a CallSite, key: &CallKey) -> Option<&'a Lazy> {
        let hash = FxBuildHasher.hash_one(key.keys) as usize;
        (0..PROBES).find_map(|probe| {
            let place = &site.known[hash.wrapping_add(probe) % KNOWN_ROUTINES];
            let (keys, slot) = place.get_or_init(|| (key.keys, self.routines.entry(key)));
            (*keys == key.keys).then_some(slot)
        })
    }

    /// # Safety
    /// The arguments are valid for the site, and `keys` are those of their descriptors.
    unsafe fn run(&self, site: &CallSite, keys: Keys, arguments: &Arguments) {
        let key = CallKey {
            instruction: site.instruction,
            keys,
        };
        let shared;
        let slot = match self.known_to(site, &key) {
            Some(known) => known,
            None => {
                shared = self.routines.entry(&key);
                &shared
            }
        };
        let routine = self
            .compiler
            .routine(slot, "image operation", || generate(key));
        let mut frame = self.frames[current_worker()].0.lock();
        // SAFETY: the routine was made for these descriptors' keys.
        unsafe { routine.run(std::ptr::from_ref(arguments).cast(), &mut frame) };
    }
}

/// # Safety
/// The two vectors from `first_word` on hold the halves of a live descriptor's address.
unsafe fn descriptor_at<'a>(lanes: *const Lanes, first_word: usize) -> &'a Descriptor {
    // SAFETY: passed on from the caller.
    unsafe {
        let low = (*lanes.add(first_word))[0];
        let high = (*lanes.add(first_word + 1))[0];
        let address = (u64::from(high) << u32::BITS) | u64::from(low);
        &*std::ptr::with_exposed_provenance(address as usize)
    }
}

/// # Safety
/// `site` and `lanes` are as `ImageCalls::emit` passes them.
unsafe extern "C" fn serve_call(site: *const u8, lanes: *mut Lanes, active: u32) {
    // SAFETY: the site outlives all routines that call with it.
    let site = unsafe { &*site.cast::<CallSite>() };
    // SAFETY: the owner outlives the site.
    let calls = unsafe { &*site.owner };
    // SAFETY: `emit` put the address there.
    let image = unsafe { descriptor_at(lanes, IMAGE_WORD) };
    // SAFETY: as above.
    let sampler = unsafe { descriptor_at(lanes, SAMPLER_WORD) };
    let keys = Keys {
        view: image.keys().view,
        sampler: sampler.keys().sampler,
    };

    let arguments = Arguments {
        lanes,
        image,
        sampler,
        active,
    };
    // SAFETY: a descriptor that a shader reaches does not change, so these are its keys.
    let run = || unsafe { calls.run(site, keys, &arguments) };
    // A panic cannot unwind through generated code.
    if catch_unwind(AssertUnwindSafe(run)).is_err() {
        calls.interrupt.trigger();
    }
}

/// Emits one instruction on an image's and a sampler's descriptor, which have these keys. `elsewhere` is as in [`Site`].
pub(crate) fn emit_inline(
    operation: ImageOperation,
    [image, sampler]: [Found; 2],
    keys: Keys,
    operands: &ImageOperands,
    elsewhere: Option<&dyn Fn() -> [U32; RESULT_WORDS]>,
) -> [U32; RESULT_WORDS] {
    let view = ViewKey::from_words(keys.view);
    if operation.ty.dim == Dim::DimBuffer {
        return emit_texel_buffer_operation(operation, view.format, image.buffer(), operands);
    }
    let site = Site {
        view,
        sampler: SamplerKey::from_words(keys.sampler),
        texture: load!(pointer image.descriptor, Descriptor, texture),
        sampler_data: load!(pointer sampler.descriptor, Descriptor, sampler),
        access: image.access,
        elsewhere,
    };
    emit_image_operation(operation, site, operands)
}

fn generate(key: CallKey) {
    let lanes = load!(pointer argument(), Arguments, lanes);
    let Instruction { operation, passed } = key.instruction;
    let operands = ImageOperands::from_words(|index| {
        if passed & (1 << index) == 0 {
            return U32::from(0);
        }
        let earlier = (passed & ((1 << index) - 1)).count_ones() as usize;
        lanes.load_vector(
            (FIRST_OPERAND + earlier) * size_of::<Lanes>(),
            Access::Ordered,
        )
    });
    let image = load!(pointer argument(), Arguments, image);
    let sampler = load!(pointer argument(), Arguments, sampler);
    let access = Access::Invariant;
    let found = [image, sampler].map(|descriptor| Found { descriptor, access });
    let is_active = load!(word argument(), Arguments, active).to_mask();
    if_then(is_active, || {
        let results = emit_inline(operation, found, key.keys, &operands, None);
        for (index, word) in results.into_iter().enumerate() {
            lanes.store_vector(index * size_of::<Lanes>(), word);
        }
    });
}
