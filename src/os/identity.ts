/** Who the guest is. These are the same in every run, so that nothing of the host's shows through. */

export const PROCESS_ID = 1000;
/** Its user and its group, which own every file. */
export const USER_ID = 1000;
export const KERNEL_RELEASE = '6.1.0';
/** Linux cuts the name of a process or a thread to this. */
export const MAX_THREAD_NAME_BYTES = 15;
