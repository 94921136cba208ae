//! Where C meets Rust: panics stop here, and raw pointers become slices and typed structures.

use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::prelude::VkResult;
use ash::vk::{self, TaggedStructure};

use scoria_runtime::describe_panic;

#[inline]
fn catch<T>(command: &str, body: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(body))
        .inspect_err(|panic| {
            scoria_runtime::say(&format!("{command} failed: {}", describe_panic(&**panic)))
        })
        .ok()
}

#[inline]
pub fn guard<T: Default>(command: &str, body: impl FnOnce() -> T) -> T {
    catch(command, body).unwrap_or_default()
}

/// Success codes other than `SUCCESS` travel as `Err` too.
#[inline]
pub fn guard_result(command: &str, body: impl FnOnce() -> VkResult<()>) -> vk::Result {
    catch(command, body)
        .unwrap_or(Err(vk::Result::ERROR_UNKNOWN))
        .err()
        .unwrap_or(vk::Result::SUCCESS)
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
pub unsafe fn text<'a>(pointer: *const c_char) -> std::borrow::Cow<'a, str> {
    // SAFETY: passed on from the caller.
    if pointer.is_null() {
        "".into()
    } else {
        unsafe { CStr::from_ptr(pointer) }.to_string_lossy()
    }
}

pub fn c_array<const N: usize>(text: &str) -> [c_char; N] {
    std::array::from_fn(|index| {
        text.as_bytes()
            .get(index)
            .filter(|_| index + 1 < N)
            .map_or(0, |&byte| byte as c_char)
    })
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
        unsafe {
            Enumeration {
                elements: (!elements.is_null()).then(|| slice_mut(elements, *count)),
                count: &mut *count,
            }
        }
    }

    /// For elements that have a chain of their own, which must be kept.
    pub fn fill_with<V>(
        self,
        values: impl IntoIterator<Item = V>,
        write: impl Fn(&mut T, V),
    ) -> VkResult<()> {
        let mut values = values.into_iter();
        *self.count = C::of(match self.elements {
            Some(elements) => elements
                .iter_mut()
                .zip(&mut values)
                .map(|(element, value)| write(element, value))
                .count(),
            None => values.by_ref().count(),
        });
        values
            .next()
            .map_or(Ok(()), |_| Err(vk::Result::INCOMPLETE))
    }

    pub fn fill(self, values: impl IntoIterator<Item = T>) -> VkResult<()> {
        self.fill_with(values, |element, value| *element = value)
    }

    /// Writes all of the values or none.
    pub fn fill_whole(self, values: Vec<T>) -> VkResult<()> {
        if self
            .elements
            .as_ref()
            .is_some_and(|elements| elements.len() < values.len())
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
    let header = |pointer: *const c_void| {
        std::ptr::NonNull::new(pointer.cast::<vk::BaseInStructure>().cast_mut())
    };
    // SAFETY: every structure in a chain starts with these two members.
    std::iter::successors(header(first), move |link| {
        header(unsafe { link.as_ref() }.p_next.cast())
    })
    .map(|link| (unsafe { link.as_ref() }.s_type, link.as_ptr().cast()))
}

/// # Safety
/// The chain must be valid for the chosen lifetime.
pub unsafe fn find<'a, T: TaggedStructure>(first: *const c_void) -> Option<&'a T> {
    // SAFETY: the tag says what the structure is.
    unsafe {
        chain(first)
            .find(|link| link.0 == T::STRUCTURE_TYPE)
            .map(|link| &*link.1.cast())
    }
}

/// # Safety
/// The chain must be valid for the chosen lifetime, and the structure must be an output.
pub unsafe fn find_mut<'a, T: TaggedStructure>(first: *const c_void) -> Option<&'a mut T> {
    // SAFETY: the tag says what the structure is.
    unsafe {
        chain(first)
            .find(|link| link.0 == T::STRUCTURE_TYPE)
            .map(|link| &mut *link.1.cast())
    }
}

/// Assigns members of each of the listed output structures that is in a chain.
macro_rules! fill_chain {
    ($chain:expr, $($($ty:ident)|+ => $members:tt)*) => {$($(
        if let Some(structure) = $crate::edge::find_mut::<ash::vk::$ty>($chain) {
            $crate::edge::fill_chain!(@assign structure $members);
        }
    )+)*};
    (@assign $structure:ident { $($member:ident: $value:expr),* $(,)? }) => {
        $($structure.$member = $value;)*
    };
}
pub(crate) use fill_chain;
