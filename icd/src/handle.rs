//! Handles. Each is the address of a header followed by its object.

use std::alloc::{self, Layout};
use std::cell::UnsafeCell;
use std::ffi::c_void;
use std::ptr;

use ash::prelude::VkResult;
use ash::vk::{self, ObjectType, SystemAllocationScope as Scope};
use scoria_runtime::Mutex;

use crate::edge::check_headroom;

/// What the loader expects to find at the start of a dispatchable object, before it puts its own pointer there.
const LOADER_MAGIC: usize = 0x01cd_c0de;
/// Combined with the object's type, so that other memory is unlikely to pass for an object.
const TAG: u64 = 0x5c0a_1a00_0000_0000;

/// Where a handle's memory comes from: the application's callbacks, or by default the global allocator.
#[derive(Clone, Copy, Default)]
pub struct Allocator<'a>(Option<&'a vk::AllocationCallbacks<'a>>);

/// How to give back memory that the application allocated.
#[derive(Clone, Copy)]
struct Release {
    free: unsafe extern "system" fn(*mut c_void, *mut c_void),
    user_data: *mut c_void,
}

impl<'a> Allocator<'a> {
    /// # Safety
    /// `callbacks` must be null or valid. They must do as Vulkan requires while anything that they allocated lives.
    pub unsafe fn new(callbacks: *const vk::AllocationCallbacks<'a>) -> Self {
        // SAFETY: passed on from the caller.
        Allocator(unsafe { callbacks.as_ref() })
    }

    /// The pointer is null if there is no memory.
    fn allocate<T>(self, scope: Scope) -> (*mut Boxed<T>, Option<Release>) {
        let layout = Layout::new::<Boxed<T>>();
        if let Some(callbacks) = self.0
            && let Some(allocate) = callbacks.pfn_allocation
            && let Some(free) = callbacks.pfn_free
        {
            let user_data = callbacks.p_user_data;
            // SAFETY: `new` was promised that the callback works.
            let memory = unsafe { allocate(user_data, layout.size(), layout.align(), scope) };
            return (memory.cast(), Some(Release { free, user_data }));
        }
        // SAFETY: the layout holds a header, so it is not empty.
        let memory = unsafe { alloc::alloc(layout) };
        (memory.cast(), None)
    }
}

fn scope_of(ty: ObjectType) -> Scope {
    match ty {
        ObjectType::INSTANCE | ObjectType::PHYSICAL_DEVICE => Scope::INSTANCE,
        ObjectType::DEVICE | ObjectType::QUEUE => Scope::DEVICE,
        _ => Scope::OBJECT,
    }
}

/// What one private data slot holds for one object.
pub struct PrivateValue {
    /// The slot's number.
    pub slot: u64,
    pub value: u64,
}

#[repr(C)]
pub struct Header {
    loader_data: UnsafeCell<usize>,
    tag: u64,
    release: Option<Release>,
    pub private_data: Mutex<Vec<PrivateValue>>,
}

#[repr(C)]
struct Boxed<T> {
    header: Header,
    object: T,
}

/// # Safety
/// `raw` must be a handle of any type that lives for the chosen lifetime.
pub unsafe fn header_of<'a>(raw: u64) -> &'a Header {
    // SAFETY: every handle is the address of a header.
    unsafe { &*ptr::with_exposed_provenance(raw as usize) }
}

fn tag_of<H: Handle>() -> u64 {
    TAG | H::TYPE.as_raw() as u64
}

/// Gives `None` for a null handle and for one of another type.
///
/// # Safety
/// The handle must be null, or a live one of any type.
#[inline]
unsafe fn boxed_of<H: Handle>(handle: H) -> Option<*mut Boxed<H::Object>> {
    let header = ptr::with_exposed_provenance_mut::<Header>(handle.as_raw() as usize);
    if header.is_null() {
        return None;
    }
    // SAFETY: a live handle of any type has a header.
    let tag = unsafe { (*header).tag };
    (tag == tag_of::<H>()).then_some(header.cast())
}

pub trait Handle: vk::Handle + Copy {
    type Object;

    fn create(object: Self::Object, allocator: Allocator) -> VkResult<Self> {
        check_headroom()?;
        let (memory, release) = allocator.allocate(scope_of(Self::TYPE));
        if memory.is_null() {
            return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
        }
        let header = Header {
            loader_data: LOADER_MAGIC.into(),
            tag: tag_of::<Self>(),
            release,
            private_data: Mutex::default(),
        };
        // SAFETY: the memory is new, and has this type's layout.
        unsafe { memory.write(Boxed { header, object }) };
        Ok(Self::from_raw(memory.expose_provenance() as u64))
    }

    /// Gives `None` for a null handle and for one of another type.
    ///
    /// # Safety
    /// The handle must be null, or one of any type that lives for the chosen lifetime with no `exclusive` reference.
    #[inline]
    unsafe fn optional<'a>(self) -> Option<&'a Self::Object> {
        // SAFETY: the handle is live, and its tag says what follows the header.
        unsafe { Some(&(*boxed_of(self)?).object) }
    }

    /// # Safety
    /// As for `optional`, and nothing else may use the object for the chosen lifetime.
    #[inline]
    unsafe fn exclusive<'a>(self) -> Option<&'a mut Self::Object> {
        // SAFETY: as in `optional`, and the reference is the only one.
        unsafe { Some(&mut (*boxed_of(self)?).object) }
    }

    /// # Safety
    /// As for `optional`.
    ///
    /// # Panics
    /// If the handle is null or of another type, which the entry point reports.
    #[inline]
    unsafe fn object<'a>(self) -> &'a Self::Object {
        // SAFETY: passed on from the caller.
        let Some(object) = (unsafe { self.optional() }) else {
            let raw = self.as_raw();
            panic!("{raw:#x} is not a handle of type {:?}", Self::TYPE);
        };
        object
    }

    /// Does nothing for a null handle or one of another type.
    ///
    /// # Safety
    /// The handle must be null, or a live one of any type. Neither it nor its object may be used again.
    unsafe fn destroy(self) {
        // SAFETY: passed on from the caller.
        let Some(boxed) = (unsafe { boxed_of(self) }) else {
            return;
        };
        // SAFETY: `create` wrote the box, and recorded where its memory came from.
        unsafe {
            let release = (*boxed).header.release;
            // Volatile, since a plain store just before freeing would be optimised away.
            (&raw mut (*boxed).header.tag).write_volatile(0);
            boxed.drop_in_place();
            match release {
                Some(Release { free, user_data }) => free(user_data, boxed.cast()),
                None => alloc::dealloc(boxed.cast(), Layout::new::<Boxed<Self::Object>>()),
            }
        }
    }
}

/// A handle that another object made and destroys with itself.
pub struct Owned<H: Handle>(H);

impl<H: Handle> Owned<H> {
    pub fn new(object: H::Object, allocator: Allocator) -> VkResult<Self> {
        H::create(object, allocator).map(Owned)
    }

    pub fn handle(&self) -> H {
        self.0
    }

    pub fn object(&self) -> &H::Object {
        // SAFETY: the handle lives as long as `self`.
        unsafe { self.0.object() }
    }
}

impl<H: Handle> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: the application cannot destroy such a handle itself.
        unsafe { self.0.destroy() };
    }
}
