//! The `orcheck` binary. The command line itself is in the library's `cli` module.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

fn main() {
    allocator::exit(orcheck::command_line())
}
