//! Image instructions on descriptors whose keys are not known until the shader runs. They call a routine that is
//! compiled for the keys that turn up.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;

use crate::sync::Mutex;
use scoria_jit::{Access, Frame, Lanes, Ptr, U32, argument, call, if_then};
use scoria_shader::{ImageOperands, ImageOperation};

use super::{SamplerKey, Site, ViewKey, generate};
use crate::compiler::{Compiler, Lazy, load};
use crate::descriptor::Descriptor;

pub(crate) type IndirectKey = (ImageOperation, ViewKey, SamplerKey);

/// What one kind of instruction needs when it runs. It lives as long as the compiler.
pub(crate) struct CallSite {
    compiler: *const Compiler,
    operation: ImageOperation,
}

// SAFETY: the compiler is shared between threads anyway, and owns the site.
unsafe impl Send for CallSite {}

/// A worker's recent routines and its frame for them, so that a call takes no shared lock.
#[derive(Default)]
pub(crate) struct RecentRoutines {
    routines: Vec<(IndirectKey, Lazy)>,
    frame: Frame,
}

const RECENT_ROUTINES: usize = 16;

#[repr(C)]
struct Arguments {
    lanes: *mut Lanes,
    image: *const Descriptor,
    sampler: *const Descriptor,
    active: u32,
}

pub(crate) fn call_indirect(
    compiler: &Compiler,
    operation: ImageOperation,
    image: Ptr,
    sampler: Ptr,
    operands: &ImageOperands,
) -> [U32; 4] {
    let site: *const CallSite = &raw const **compiler
        .call_sites
        .lock()
        .entry(operation)
        .or_insert_with(|| {
            Box::new(CallSite {
                compiler,
                operation,
            })
        });
    let mut words = operands.to_words();
    words.extend(image.to_words().into_iter().chain(sampler.to_words()));
    let results = call(helper, Ptr::constant(site), &words, 4);
    std::array::from_fn(|index| results[index])
}

/// # Safety
/// `site` and `lanes` are as `call_indirect` passes them.
unsafe extern "C" fn helper(site: *const u8, lanes: *mut Lanes, active: u32) {
    // SAFETY: the site outlives all routines, and the two addresses after the operands are those of descriptors.
    let (operation, compiler, image, sampler) = unsafe {
        let site = &*site.cast::<CallSite>();
        let descriptor = |index: usize| {
            let [low, high] =
                [index, index + 1].map(|word| (*lanes.add(ImageOperands::WORDS + word))[0]);
            &*std::ptr::with_exposed_provenance::<Descriptor>(
                (u64::from(low) | u64::from(high) << 32) as usize,
            )
        };
        (
            site.operation,
            &*site.compiler,
            descriptor(0),
            descriptor(2),
        )
    };
    let key = (operation, image.view_key, sampler.sampler_key);
    let run = || {
        let recent: &Mutex<RecentRoutines> =
            &compiler.recent_routines[crate::pool::current_worker()];
        let RecentRoutines { routines, frame } = &mut *recent.lock();
        let index = routines
            .iter()
            .position(|entry| entry.0 == key)
            .unwrap_or_else(|| {
                routines.truncate(RECENT_ROUTINES - 1);
                routines.insert(0, (key, compiler.image_operations.entry(&key)));
                0
            });
        let routine = compiler.routine(&routines[index].1, "image operation", || body(key));
        let arguments = Arguments {
            lanes,
            image,
            sampler,
            active,
        };
        // SAFETY: the routine was made for these descriptors' keys.
        unsafe { routine.run((&raw const arguments).cast(), frame) };
    };
    // A panic cannot unwind through generated code.
    if catch_unwind(AssertUnwindSafe(run)).is_err() {
        compiler.abandoned.store(1, Ordering::Relaxed);
    }
}

fn body((operation, view, sampler): IndirectKey) {
    let lanes = load!(pointer argument(), Arguments, lanes);
    let operands = ImageOperands::from_words(|index| {
        lanes.load_vector(index * size_of::<Lanes>(), Access::Ordered)
    });
    let texture = load!(pointer load!(pointer argument(), Arguments, image), Descriptor, texture);
    let sampler_data =
        load!(pointer load!(pointer argument(), Arguments, sampler), Descriptor, sampler);
    if_then(load!(word argument(), Arguments, active).to_mask(), || {
        let results = generate(
            operation,
            Site {
                view,
                sampler,
                texture,
                sampler_data,
                access: Access::Invariant,
            },
            &operands,
        );
        for (index, word) in results.into_iter().enumerate() {
            lanes.store_vector(index * size_of::<Lanes>(), word);
        }
    });
}
