//! The host: threads, locks, memory and the floating-point mode. It knows nothing of Vulkan.
//!
//! Every call that the driver makes to the operating system is in `os`, apart from those of the
//! window systems. The other modules are portable.

mod address_book;
mod allocation;
mod float_mode;
mod interrupt;
mod occupancy;
mod os;
mod pool;
mod region;
mod reserve;
mod small_pages;
mod sparse;
mod stderr;
mod sync;
mod thread;

pub use address_book::{AddressBook, AddressEntry};
pub use allocation::Allocation;
pub use float_mode::with_standard_float_mode;
pub use interrupt::Interrupt;
pub use occupancy::Occupancy;
pub use os::clock::Clock;
pub use os::environment::trimmed_variable;
pub use os::executable::ExecutablePages;
pub use os::file_descriptor::{FileDescriptor, is_readable, open_file_name};
pub use os::guarded_page::GuardedPage;
pub use os::memory_limit::{memory_budget, memory_limit};
pub use os::page_file::{FilePages, PageFile};
pub use os::process::{at_exit, name_code};
pub use os::shared_memory::SharedMemory;
pub use os::sync_file::SyncFile;
pub use pool::{Pool, Tickets, current_worker};
pub use region::{CacheLine, Pattern, Region, SLACK};
pub use reserve::{ReservingAllocator, has_headroom, out_of_memory, require_headroom};
pub use small_pages::{SmallAllocation, SmallPages};
pub use sparse::{SPARSE_PAGE_BYTES, SparseBuffers, SparseRange};
pub use stderr::{describe_panic, say, say_once};
pub use sync::{Condvar, Mutex};
pub use thread::{STACK_BYTES, spawn_thread, with_stack};
