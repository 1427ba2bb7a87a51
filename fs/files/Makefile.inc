fs_libvolume_la_SOURCES += fs/files/content.h fs/files/files.h fs/files/references.h
