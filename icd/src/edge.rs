//! Where C meets Rust: panics stop here, and raw pointers become slices and typed structures.

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::prelude::VkResult;
use ash::vk::{self, TaggedStructure};
use scoria_runtime::{describe_panic, has_headroom, say};

#[inline]
fn catch<T>(command: &str, body: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(value) => Some(value),
        Err(panic) => {
            say(&format!("{command} failed: {}", describe_panic(&*panic)));
            None
        }
    }
}

#[inline]
pub fn guard<T: Default>(command: &str, body: impl FnOnce() -> T) -> T {
    catch(command, body).unwrap_or_default()
}

/// Success codes other than `SUCCESS` travel as `Err` too.
#[inline]
pub fn guard_result(command: &str, body: impl FnOnce() -> VkResult<()>) -> vk::Result {
    match catch(command, body) {
        Some(Ok(())) => vk::Result::SUCCESS,
        Some(Err(code)) => code,
        None => vk::Result::ERROR_UNKNOWN,
    }
}

/// Fails a command while it still can, since an allocation that fails later would end the process.
pub fn check_headroom() -> VkResult<()> {
    if has_headroom() {
        Ok(())
    } else {
        Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY)
    }
}

pub trait Count: Copy {
    fn get(self) -> usize;
    fn of(count: usize) -> Self;
}

macro_rules! counts {
    ($($ty:ty),*) => {$(
        impl Count for $ty {
            fn get(self) -> usize {
                self as usize
            }

            fn of(count: usize) -> Self {
                count as Self
            }
        }
    )*};
}
counts!(u32, u64, usize);

/// A null pointer gives an empty slice.
///
/// # Safety
/// Otherwise it must point to `count` elements, if that is not zero.
pub unsafe fn slice<'a, T>(pointer: *const T, count: impl Count) -> &'a [T] {
    if pointer.is_null() || count.get() == 0 {
        &[]
    } else {
        // SAFETY: passed on from the caller.
        unsafe { std::slice::from_raw_parts(pointer, count.get()) }
    }
}

/// # Safety
/// As for `slice`.
pub unsafe fn slice_mut<'a, T>(pointer: *mut T, count: impl Count) -> &'a mut [T] {
    if pointer.is_null() || count.get() == 0 {
        &mut []
    } else {
        // SAFETY: passed on from the caller.
        unsafe { std::slice::from_raw_parts_mut(pointer, count.get()) }
    }
}

/// A null pointer gives an empty string.
///
/// # Safety
/// Otherwise it must point to a C string.
pub unsafe fn text<'a>(pointer: *const c_char) -> Cow<'a, str> {
    if pointer.is_null() {
        return Cow::Borrowed("");
    }
    // SAFETY: passed on from the caller.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy()
}

/// Cuts the text short if that is needed to end it with a zero.
pub fn c_array<const N: usize>(text: &str) -> [c_char; N] {
    let mut characters = [0; N];
    for (character, byte) in characters[..N - 1].iter_mut().zip(text.bytes()) {
        *character = byte as c_char;
    }
    characters
}

/// The outputs of a command that is called once for a count and again for the elements.
pub struct Enumeration<'a, T, C = u32> {
    count: &'a mut C,
    elements: Option<&'a mut [T]>,
}

impl<T, C: Count> Enumeration<'_, T, C> {
    /// # Safety
    /// `count` must be valid, and `elements` null or as long as it says.
    pub unsafe fn new(count: *mut C, elements: *mut T) -> Self {
        // SAFETY: passed on from the caller.
        let count = unsafe { &mut *count };
        let elements = if elements.is_null() {
            None
        } else {
            // SAFETY: passed on from the caller.
            Some(unsafe { slice_mut(elements, *count) })
        };
        Enumeration { count, elements }
    }

    /// For elements that have a chain of their own, which must be kept.
    pub fn fill_with<V>(
        self,
        values: impl IntoIterator<Item = V>,
        write: impl Fn(&mut T, V),
    ) -> VkResult<()> {
        let mut values = values.into_iter();
        let Some(elements) = self.elements else {
            *self.count = C::of(values.count());
            return Ok(());
        };
        let mut written = 0;
        for (element, value) in elements.iter_mut().zip(&mut values) {
            write(element, value);
            written += 1;
        }
        *self.count = C::of(written);
        match values.next() {
            Some(_) => Err(vk::Result::INCOMPLETE),
            None => Ok(()),
        }
    }

    pub fn fill(self, values: impl IntoIterator<Item = T>) -> VkResult<()> {
        self.fill_with(values, |element, value| *element = value)
    }

    /// Writes all of the values or none.
    pub fn fill_whole(self, values: Vec<T>) -> VkResult<()> {
        if let Some(elements) = &self.elements
            && elements.len() < values.len()
        {
            *self.count = C::of(0);
            return Err(vk::Result::INCOMPLETE);
        }
        self.fill(values)
    }
}

/// The structures of a `pNext` chain.
///
/// # Safety
/// The chain must be valid while the iterator is used.
pub unsafe fn chain(
    first: *const c_void,
) -> impl Iterator<Item = (vk::StructureType, *mut c_void)> {
    let mut next = first;
    std::iter::from_fn(move || {
        let structure = next;
        // SAFETY: every structure in a chain starts with these two members.
        let header = unsafe { structure.cast::<vk::BaseInStructure>().as_ref() }?;
        next = header.p_next.cast();
        Some((header.s_type, structure.cast_mut()))
    })
}

/// # Safety
/// The chain must be valid.
unsafe fn address_of<T: TaggedStructure>(first: *const c_void) -> Option<*mut T> {
    // SAFETY: passed on from the caller.
    let mut links = unsafe { chain(first) };
    let (_, structure) = links.find(|&(s_type, _)| s_type == T::STRUCTURE_TYPE)?;
    Some(structure.cast())
}

/// # Safety
/// The chain must be valid for the chosen lifetime.
pub unsafe fn find<'a, T: TaggedStructure>(first: *const c_void) -> Option<&'a T> {
    // SAFETY: the tag says what the structure is.
    unsafe { Some(&*address_of(first)?) }
}

/// For a structure whose absence means the same as zeros and null pointers.
///
/// # Safety
/// The chain must be valid.
pub unsafe fn find_or_default<T: TaggedStructure + Copy + Default>(first: *const c_void) -> T {
    // SAFETY: passed on from the caller.
    unsafe { find(first) }.copied().unwrap_or_default()
}

/// # Safety
/// The chain must be valid for the chosen lifetime, and the structure must be an output.
pub unsafe fn find_mut<'a, T: TaggedStructure>(first: *const c_void) -> Option<&'a mut T> {
    // SAFETY: the tag says what the structure is.
    unsafe { Some(&mut *address_of(first)?) }
}

/// Assigns members of each of the listed output structures that is in a chain.
macro_rules! fill_chain {
    ($chain:expr, $($($ty:ident)|+ => $members:tt)*) => {$($(
        if let Some(structure) = $crate::edge::find_mut::<scoria_vulkan_types::all::$ty>($chain) {
            $crate::edge::fill_chain!(@assign structure $members);
        }
    )+)*};
    (@assign $structure:ident { $($member:ident: $value:expr),* $(,)? }) => {
        $($structure.$member = $value;)*
    };
}
pub(crate) use fill_chain;
