//! Image instructions on descriptors whose keys are not known until the shader runs. They call a
//! routine that is compiled for the keys that turn up.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use scoria_image::{SamplerKey, Site, ViewKey, emit_image_operation};
use scoria_jit::{Access, Frame, Lanes, Ptr, U32, argument, call, if_then, load};
use scoria_runtime::{Interrupt, Mutex, current_worker};
use scoria_shader::{ImageOperands, ImageOperation};

use crate::compiler::{Cache, Compiler, Lazy};
use crate::descriptor::{Descriptor, Keys};

const RECENT_ROUTINES: usize = 16;
const RESULT_WORDS: usize = 4;

/// Where the two descriptors' addresses lie among a call's words, after the operands.
const IMAGE_WORD: usize = ImageOperands::WORDS;
const SAMPLER_WORD: usize = IMAGE_WORD + 2;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct CallKey {
    operation: ImageOperation,
    keys: Keys,
}

/// Generated code holds its address, so it lives in an `Arc`, where it cannot move.
pub(crate) struct ImageCalls {
    compiler: Compiler,
    interrupt: Interrupt,
    routines: Cache<CallKey>,
    sites: Mutex<FxHashMap<ImageOperation, Arc<CallSite>>>,
    /// One for each worker.
    recent: Vec<Mutex<RecentRoutines>>,
}

/// What one kind of instruction needs when it runs.
struct CallSite {
    owner: *const ImageCalls,
    operation: ImageOperation,
}

// SAFETY: it never changes, and its owner is shared between threads anyway.
unsafe impl Send for CallSite {}
// SAFETY: as above.
unsafe impl Sync for CallSite {}

/// A worker's recent routines and its frame for them, so that a call takes no shared lock.
#[derive(Default)]
struct RecentRoutines {
    routines: Vec<(CallKey, Lazy)>,
    frame: Frame,
}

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
            recent: (0..workers).map(|_| Mutex::default()).collect(),
        })
    }

    /// Emits a call for one instruction on these two descriptors.
    pub fn emit(
        self: &Arc<Self>,
        operation: ImageOperation,
        [image, sampler]: [Ptr; 2],
        operands: &ImageOperands,
    ) -> [U32; RESULT_WORDS] {
        let site = self.site(operation);
        let mut words = operands.to_words();
        words.extend(image.to_words());
        words.extend(sampler.to_words());
        let results = call(serve_call, Ptr::constant(site), &words, RESULT_WORDS);
        std::array::from_fn(|index| results[index])
    }

    /// It lives as long as `self`.
    fn site(self: &Arc<Self>, operation: ImageOperation) -> *const CallSite {
        let owner = Arc::as_ptr(self);
        let mut sites = self.sites.lock();
        let site = sites
            .entry(operation)
            .or_insert_with(|| Arc::new(CallSite { owner, operation }));
        Arc::as_ptr(site)
    }

    /// # Safety
    /// The arguments are valid, and `key` has the keys of their descriptors.
    unsafe fn run(&self, key: CallKey, arguments: &Arguments) {
        let mut recent = self.recent[current_worker()].lock();
        let RecentRoutines { routines, frame } = &mut *recent;
        let known = routines.iter().position(|(own, _)| *own == key);
        if known.is_none() {
            routines.truncate(RECENT_ROUTINES - 1);
            routines.insert(0, (key, self.routines.entry(&key)));
        }
        let (_, slot) = &routines[known.unwrap_or(0)];
        let routine = self
            .compiler
            .routine(slot, "image operation", || generate(key));
        // SAFETY: the routine was made for these descriptors' keys.
        unsafe { routine.run(std::ptr::from_ref(arguments).cast(), frame) };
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
    let key = CallKey {
        operation: site.operation,
        keys,
    };
    let arguments = Arguments {
        lanes,
        image,
        sampler,
        active,
    };
    // SAFETY: a descriptor that a shader reaches does not change, so these are its keys.
    let run = || unsafe { calls.run(key, &arguments) };
    // A panic cannot unwind through generated code.
    if catch_unwind(AssertUnwindSafe(run)).is_err() {
        calls.interrupt.trigger();
    }
}

fn generate(key: CallKey) {
    let lanes = load!(pointer argument(), Arguments, lanes);
    let operands = ImageOperands::from_words(|index| {
        lanes.load_vector(index * size_of::<Lanes>(), Access::Ordered)
    });
    let image = load!(pointer argument(), Arguments, image);
    let texture = load!(pointer image, Descriptor, texture);
    let sampler = load!(pointer argument(), Arguments, sampler);
    let site = Site {
        view: ViewKey::from_words(key.keys.view),
        sampler: SamplerKey::from_words(key.keys.sampler),
        texture,
        sampler_data: load!(pointer sampler, Descriptor, sampler),
        access: Access::Invariant,
    };
    let is_active = load!(word argument(), Arguments, active).to_mask();
    if_then(is_active, || {
        let results = emit_image_operation(key.operation, site, &operands);
        for (index, word) in results.into_iter().enumerate() {
            lanes.store_vector(index * size_of::<Lanes>(), word);
        }
    });
}
